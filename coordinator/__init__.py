"""The clock, the schedules and the decision to stop. It hears only how many agents are settled."""
