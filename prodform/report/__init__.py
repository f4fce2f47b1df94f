"""What a person reads: the verdict in words, and a page with all that a presenter declares."""
