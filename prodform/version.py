"""The version lives in the source, because a cluster's nodes get no package metadata."""

__version__ = "0.4.0"
