"""Carries out the simulations and calculations that a kind's planner or baseline asks for."""
