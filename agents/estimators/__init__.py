"""Estimators: what an agent makes of its raw reading, before its objective sees it."""
