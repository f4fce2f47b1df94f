"""The kinds of network, each in a folder of its own. `registry.py` lists them."""
