"""Promises: what `converged` says of an agent, and how the agent makes sure of it."""
