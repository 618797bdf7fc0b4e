"""The two ways in which a job fails on purpose."""


class InputError(ValueError):
    """Bad input. The message names the file, the key and the cause. Exit status 2."""


class Refusal(RuntimeError):
    """An honest "no" to a well-formed request, with the reason. Exit status 1."""
