"""The objectives that suit several kinds of network. Each kind lists those that it takes."""
