"""All that an agent hears: the epoch from the coordinator, and its reading from the medium."""
