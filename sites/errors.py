"""The error this package raises for input it cannot use."""


class SiteError(ValueError):
    """A site, grid or table cannot be used. The message names the line or field, but not the file."""
