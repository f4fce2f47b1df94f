"""What a person reads: the verdict in words, the figures and the HTML page."""
