"""The one error that means "the input is at fault", and how other failures become it."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

OUT_OF_MEMORY = (
    "there is not enough memory for this much data; choose fewer channels with --channels, "
    "or a shorter stretch with --start and --end"
)
_MACHINE_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EACCES, errno.ENOMEM)


class InputError(ValueError):
    """Bad input or usage. The message names the cause and the remedy.

    Example:
        >>> try:
        ...     gm.Recording([1.0, 2.0], rate=0)
        ... except gm.InputError as error:
        ...     print(error)
        the rate must be a positive number of samples/s, not 0
    """


class NoRecordingError(InputError):
    """A file holds no table of measurements. Among several files, it is passed over."""


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """Turn a parser's failure into an InputError. On damaged files they raise anything at all."""
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust code is not an Exception
        if isinstance(error, OSError) and error.errno in _MACHINE_FAULTS:
            raise
        if "can't start new thread" in str(error):
            raise MemoryError from None
        detail = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"the file is not readable as {kind} ({detail}); "
            "it may be damaged or cut short, so export it again"
        ) from None


@contextmanager
def blamed_on(name: object) -> Iterator[None]:
    """Begin an error's message with the name of the file at fault, unless it has one."""
    try:
        yield
    except MemoryError:
        raise _named(InputError(OUT_OF_MEMORY), name) from None
    except OSError as error:
        remedy = "check the file"
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            remedy = "make room in the temporary folder, or set TMPDIR to another"
        raise _named(InputError(f"{error.strerror or error}; {remedy}"), name) from None
    except InputError as error:
        raise _named(error, name) from None


def _named(error: InputError, name: object) -> InputError:
    if name is not None and not hasattr(error, "file"):
        error.args = (f"{name}: {error}",)
        vars(error)["file"] = name
    return error
