"""Networks, and the graphs, files and generators that they come from."""
