"""The compiled sums over failure states."""
