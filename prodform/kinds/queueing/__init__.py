"""Open and closed queueing networks of one class of customers, with an agent per station."""
