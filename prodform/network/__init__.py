"""What the rest of the package may ask of a network.

Every kind has the few members of `core.Network`. All else is an ability: a small base class that a
kind takes up only if it can do the thing. Callers ask with `isinstance`.
"""
