"""The engines: the ways in which agents can get their readings."""
