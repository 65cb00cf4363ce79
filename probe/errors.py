"""The error that users are meant to read."""


class InputError(ValueError):
    """Bad usage or input. The message is one line that names the cause; commands print it and exit with 2."""
