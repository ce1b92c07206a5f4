"""`locate` on ten minutes of 100 sites."""

from functools import partial

from gridmodes.methods import locate
from gridmodes.methods.forced.ring import ring_record
from support.speed import seconds


def test_locating_among_100_sites(benchmark):
    recording = ring_record({("exciter", 37): (0.8, 10.0)}, 100, 600).select("*.[PQV]", "*.VA")
    assert benchmark.pedantic(locate, [recording]).oscillations[0].source == "G37"
    [took] = seconds(partial(locate, recording), rounds=3)
    benchmark.extra_info["times real time"] = 600 / took
