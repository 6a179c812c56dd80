"""Monte Carlo evaluation of a user's model, and the statistics of its failures."""
