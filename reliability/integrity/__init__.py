"""Integrity that the receiver monitors by itself."""
