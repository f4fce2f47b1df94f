"""Domains: the set R of the r that an agent may take, and the projection onto it."""
