"""The one error that means "the input is at fault"."""


class InputError(ValueError):
    """Bad input or usage. The message names the cause and the remedy.

    Example:
        >>> try:
        ...     gm.Recording([1.0, 2.0], rate=0)
        ... except gm.InputError as error:
        ...     print(error)
        the rate must be a positive number of samples/s, not 0
    """
