"""CSMA links whose packets arrive, wait and may be dropped."""
