"""The error that every reader raises."""


class FormatError(ValueError):
    """A file cannot be read, or is ambiguous. The message names the cause and the option that settles it."""
