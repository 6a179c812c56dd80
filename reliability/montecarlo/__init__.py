"""Monte Carlo evaluation against a required failure probability."""
