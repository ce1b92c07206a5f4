"""Size limits, far above real use, checked before memory is taken."""

from .errors import InputError

MAX_BYTES = 4 * 2**30
MAX_VALUES = 500_000_000
MAX_COLUMNS = 20_000
MAX_FILES = 10_000


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"the data take {size / 2**30:.1f} GiB, over the limit of {MAX_BYTES // 2**30} GiB; "
            "export a shorter stretch or fewer channels"
        )


def check_files(count: int) -> None:
    if count > MAX_FILES:
        raise InputError(
            f"there are over {MAX_FILES:,} files, which is the limit; name the ones to read"
        )


def check_shape(rows: int, columns: int, max_values: int = MAX_VALUES) -> None:
    if columns > MAX_COLUMNS or rows * columns > max_values:
        raise InputError(
            f"a table of {rows:,} rows and {columns:,} columns is over the limit of "
            f"{MAX_COLUMNS:,} columns and {max_values:,} values; "
            "export a shorter stretch or fewer channels"
        )
