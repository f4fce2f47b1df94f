"""Graphs and tables, read as people really have them."""
