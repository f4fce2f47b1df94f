"""Calls that try their routes in order, with circuits in reserve for those on their first."""
