"""CSMA links that follow 802.11, and the plan that gives them channels and settings."""
