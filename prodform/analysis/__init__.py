"""Calculation without simulation: occupancies, optima and feasibility."""
