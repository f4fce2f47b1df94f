"""Means, intervals and correlations of an agent's own measurements, in constant memory."""
