"""The package's exception."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and, for a file, the place."""
