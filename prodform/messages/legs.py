"""The starting states of a measurement at frozen rates, which the coordinator names by number."""

# Starts 0 to 2 lie far apart, and each begins a leg of the measurement. A network may have further
# starts, numbered on from there, which scouts try for phases that the legs have missed.
LEGS = 3
