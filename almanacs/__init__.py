"""Orbit text to satellites, satellites to Earth-fixed positions, time scales and outage notices."""
