"""Plans of capacities: the circuits to add, at the least cost, so that goals are met."""
