"""The error this package raises for input it cannot use."""


class ModelError(ValueError):
    """A model, requirement or parameter cannot be used as given."""
