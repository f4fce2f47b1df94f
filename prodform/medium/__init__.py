"""The physics: who blocks whom. A medium knows nothing of targets or update rules."""
