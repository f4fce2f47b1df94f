"""Methods of calculation that any kind of network may use."""
