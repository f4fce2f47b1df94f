"""Many runs of one scenario: at growing sizes, or over a grid of settings."""
