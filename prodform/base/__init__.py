"""What every part uses: arrays, compiling, safe writing, and saved state."""
