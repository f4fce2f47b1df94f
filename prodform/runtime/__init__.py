"""Wires agents, coordinator and medium together, in one process or on Ray."""
