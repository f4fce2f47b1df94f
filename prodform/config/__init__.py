"""From what a user wrote to a checked scenario. Bad input is refused here, before Ray starts."""
