"""What kinds and objectives build their scenario keys from."""
