"""The parts that a kind of network returns, which is all that shared code knows of it.

`kind.py` has what the registry holds of a kind, and `problem.py` the parts of one network.
"""
