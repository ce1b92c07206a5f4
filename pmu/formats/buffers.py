"""Between Arrow and NumPy, through their buffers.

Arrow's own conversions import pandas, even that of a Python string in a call. That takes several
times as long as reading a usual recording, so the usual files go this way.
"""

from typing import Any

import numpy as np
import pyarrow as pa

from ..arrays import Floats, Indices, Mask
from .table import Texts

NO_TEXT = pa.StringArray.from_buffers(1, pa.py_buffer(bytes(8)), pa.py_buffer(b""))[0]


def floats_of(array: Any) -> Floats:
    """An Arrow array as numbers, with NaN for null. The result may be read-only."""
    array = _whole(array.cast(pa.float64()))
    values = _values(array, np.float64)
    return np.where(mask_of(array.is_null()), np.nan, values) if array.null_count else values


def integers_of(array: Any) -> Indices:
    """An Arrow array without nulls, as 64-bit integers."""
    return _values(_whole(array.cast(pa.int64())), np.int64)


def mask_of(array: Any) -> Mask:
    """An Arrow array of booleans without nulls."""
    return _values(_whole(array.cast(pa.uint8())), np.bool_)


def taken(texts: Texts, places: Indices) -> Texts:
    """The cells at these places."""
    buffer = pa.py_buffer(np.ascontiguousarray(places, np.int64))
    return texts.take(pa.Array.from_buffers(pa.int64(), len(places), [None, buffer]))


def _whole(array: Any) -> Any:
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def _values(array: Any, kind: type[np.generic]) -> np.ndarray[Any, np.dtype[Any]]:
    if not len(array):
        return np.empty(0, kind)
    skipped = array.offset * np.dtype(kind).itemsize
    return np.frombuffer(array.buffers()[1], kind, len(array), skipped)
