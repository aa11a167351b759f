"""How the stages of the compiler give up."""


class TooLongError(Exception):
    """The effect does not fit. The message says why, to the user."""
