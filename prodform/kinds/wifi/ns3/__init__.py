"""Access points in the simulator ns-3, which shares no code and no assumption with our medium."""
