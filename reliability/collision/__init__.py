"""Collision risk between aircraft."""
