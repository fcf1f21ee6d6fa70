"""The error that means "fix your input"."""


class InputError(ValueError):
    """A bad key, file or argument. The message names the cause; commands print it without a traceback."""
