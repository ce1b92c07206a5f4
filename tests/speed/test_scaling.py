"""How ESI's time and memory grow with the record."""

from functools import partial

import pytest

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
