"""Arrays taken from Arrow's buffers equal those of Arrow's own conversion."""

import numpy as np
import pyarrow as pa
import pytest

from gridmodes.pmu.formats.buffers import floats_of, integers_of, mask_of, taken

SHAPES = {
    "whole": lambda array: array,
    "sliced": lambda array: array[3:10],
    "empty": lambda array: array[:0],
    "in chunks": lambda array: pa.chunked_array([array[1:4], array[6:]]),
}


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
@pytest.mark.parametrize(
    ("convert", "cells"),
    [
        (floats_of, [0.5 * k for k in range(12)]),
        (floats_of, [None if k % 4 == 0 else 0.5 * k for k in range(12)]),
        (integers_of, [2**60 + k for k in range(12)]),
        (mask_of, [k % 3 == 0 for k in range(12)]),
    ],
)
def test_conversions(convert, cells, shape):
    array = shape(pa.array(cells))
    np.testing.assert_array_equal(convert(array), array.to_numpy(zero_copy_only=False))


def test_cells_are_taken_in_the_order_given():
    assert taken(pa.array(list("abcde")), np.arange(5)[::-2]).to_pylist() == ["e", "c", "a"]
