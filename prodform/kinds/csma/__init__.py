"""Ideal wireless links, of which two that conflict never send at once."""
