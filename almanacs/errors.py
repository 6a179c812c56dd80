"""The error this package raises for input it cannot use."""


class AlmanacError(ValueError):
    """Orbit or outage text cannot be used. The message names the line or record, but not the file."""
