"""The error that this package raises."""


class OutputError(ValueError):
    """A result cannot be read or written as asked."""
