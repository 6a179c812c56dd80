"""Reads files and settings, and keeps the notes of what was read."""
