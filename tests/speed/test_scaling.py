"""How ESI's time and memory grow with the record."""

import time
from functools import partial

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from gridmodes.bench.planning.provenance import cores
from gridmodes.methods import ESI
from support.speed import ambient_record, error_percent, peak_bytes, ringdown, seconds


def test_an_hour_of_100_channels(benchmark):
    hour = ambient_record(60, 100, 60.0)
    whole = partial(ESI().identify_ambient, hour)
    tenth = partial(ESI().identify_ambient, hour.between(end=360))
    times = seconds(whole, tenth)
    benchmark.extra_info.update(
        {
            "ms": 1e3 * times[0],
            "error %": error_percent(benchmark.pedantic(whole).eigenvalues),
            "peak memory over the array's size": peak_bytes(whole) / hour.values.nbytes,
            "time for ten times the samples": times[0] / times[1],
        }
    )


@pytest.mark.parametrize("kind", ["ringdown", "ambient"])
def test_ten_times_the_channels(benchmark, kind):
    if kind == "ringdown":
        wide, identify = ringdown(1000), ESI().identify
    else:
        wide, identify = ambient_record(10, 1000, 30.0), ESI().identify_ambient
    times = seconds(partial(identify, wide), partial(identify, wide.take(range(100))))
    benchmark.extra_info.update(
        {
            "ms for 1000 channels": 1e3 * times[0],
            "error %": error_percent(benchmark.pedantic(identify, [wide]).eigenvalues),
            "time for ten times the channels": times[0] / times[1],
        }
    )


@pytest.mark.idle
@pytest.mark.parametrize("size", ["usual", "large"])
def test_a_caller_with_threads(benchmark, size):
    """In Python, on the clock. Only the large fit has a step that gets the caller's threads."""
    if size == "usual":
        fit = partial(ESI().identify, ringdown(70))
    else:
        fit = partial(
            ESI(degree=1, order=8, components=60, lags=20, bandwidth=20).identify, ringdown(70)
        )

    def elapsed(threads):
        with threadpool_limits(threads, "blas"):
            start = time.perf_counter()
            fit()
            return time.perf_counter() - start

    benchmark.pedantic(fit)
    every, one = np.median([[elapsed(cores()), elapsed(1)] for _ in range(9)], axis=0)
    benchmark.extra_info.update({"ms": 1e3 * every, "every thread over one": every / one})
