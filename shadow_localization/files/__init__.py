"""Tables, maps, settings and scenarios, in and out."""
