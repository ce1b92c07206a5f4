"""Default ESI beside each peer run end to end. Every figure is the peer's over ours."""

from functools import partial

import numpy as np
import pytest
from scipy.signal import decimate

from gridmodes.methods import ESI
from gridmodes.pmu import Recording, write
from support import peer_recipes
from support.peer_recipes import DECIMATION, RECIPES
from support.speed import COMMAND, ORDER, POLES, error_percent, python, ringdown, seconds

pytest.importorskip("pyoma2", reason="needs the peers extra")
pytestmark = pytest.mark.filterwarnings("ignore")  # the peers' own

FREQUENCIES = np.abs(POLES) / (2 * np.pi)


def beside_esi(benchmark, recording, peers):
    """The peers' times over ours, from the same array of samples."""

    def ours():
        return ESI().identify(Recording(recording.values, recording.rate)).eigenvalues

    error = error_percent(benchmark.pedantic(ours))
    errors = [error_percent(call()) for call in peers.values()]  # and the imports are done
    times = seconds(ours, *peers.values(), budget=1.0)
    benchmark.extra_info.update({"our ms": 1e3 * times[0], "our error %": error})
    for name, took, missed in zip(peers, times[1:], errors, strict=True):
        benchmark.extra_info.update(
            {f"{name} time": took / times[0], f"{name} error": missed / error}
        )
    return times[1:] / times[0]


@pytest.mark.parametrize("channels", [10, 70])
def test_samples_to_modes(benchmark, channels):
    recording = ringdown(channels)
    given = recording.values, recording.rate, ORDER, FREQUENCIES
    peers = {name: partial(recipe, *given) for name, recipe in RECIPES.items()}
    assert beside_esi(benchmark, recording, peers).min() > 1


@pytest.mark.parametrize("channels", [10, 70])
def test_samples_to_modes_with_decimation(benchmark, channels):
    """PyDMD has no such step, but a careful user would add one."""
    recording = ringdown(channels)

    def decimated(recipe):
        values = decimate(recording.values, DECIMATION, axis=0)
        return recipe(values, recording.rate / DECIMATION, ORDER, FREQUENCIES)

    peers = {name: partial(decimated, RECIPES[name]) for name in ("hankel-dmd", "bopdmd")}
    beside_esi(benchmark, recording, peers)


def test_file_to_modes(benchmark, tmp_path):
    """A new process each: imports, reading and the fit. Ours also cleans, and finds the event."""
    write(ringdown(10), path := tmp_path / "event.csv")
    ours = partial(python, *COMMAND, "identify", path, "--method", "esi")
    peers = [
        partial(python, "-P", peer_recipes.__file__, name, path, ORDER, *FREQUENCIES)
        for name in RECIPES
    ]
    benchmark.pedantic(ours)
    times = seconds(ours, *peers, rounds=3)
    benchmark.extra_info["our s"] = times[0]
    for name, took in zip(RECIPES, times[1:], strict=True):
        benchmark.extra_info[f"{name} time"] = took / times[0]
    assert times[1:].min() > times[0]
