"""Device bytes and driver messages to ranges."""
