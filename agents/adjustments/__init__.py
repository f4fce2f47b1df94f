"""Adjustments: what is done to a gradient before the rule steps against it."""
