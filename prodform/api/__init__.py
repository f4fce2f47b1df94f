"""The Python API. `prodform` itself exports its public names."""
