"""What calculation says of a whole scenario: feasibility, optima, and the veto."""
