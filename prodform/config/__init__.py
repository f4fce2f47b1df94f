"""From what a user wrote to a checked scenario. All bad input is refused here, before Ray starts."""
