"""Range-error models: each turns a sight into the variance of every line of sight."""
