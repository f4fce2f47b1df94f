"""Spins on a graph, with an agent per site, and per coupling where they are fitted to data."""
