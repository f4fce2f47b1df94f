"""Agents on a running network. Each owns a device and keeps its own time, with no barrier."""
