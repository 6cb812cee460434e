"""What umbray raises."""


class Error(Exception):
    """A failure, with the message that the program would print."""

    __module__ = "umbray"


class ArgumentError(Error, ValueError, TypeError):
    """An argument has the wrong type, shape or value. The message names it."""

    __module__ = "umbray"
