"""A planner's questions that take more than one calculation or simulation."""
