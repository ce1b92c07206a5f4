"""The mode meter on an hour of 100 channels."""

from functools import partial

import numpy as np

from gridmodes.methods import ESI, track
from support.speed import ambient_record, error_percent, peak_bytes, seconds


def test_tracking_100_channels(benchmark):
    hour = ambient_record(60, 100, 60.0)
    found = benchmark.pedantic(track, [hour])
    refit = partial(ESI().identify_ambient, hour.between(end=found.window_s))
    whole, refitted = seconds(partial(track, hour), refit, rounds=3)
    errors = [
        error_percent([2 * np.pi * r.frequency_hz * (1j - r.damping_ratio) for r in window.modes])
        for window in found.windows
    ]
    tenth = peak_bytes(partial(track, hour.between(end=360)))
    benchmark.extra_info.update(
        {
            "times real time": 3600 / whole,
            "time of refits over updates": refitted * len(found.windows) / whole,
            "error %": float(np.mean(errors)),
            "memory for ten times the samples": peak_bytes(partial(track, hour)) / tenth,
        }
    )
