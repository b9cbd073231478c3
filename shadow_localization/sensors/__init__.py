"""Device bytes to ranges."""
