"""How far `track` on a replayed stream lies from `track` on the file."""

import json

import numpy as np
import pytest

from gridmodes.pmu import read
from support.command import gridmodes
from support.streams import served

OPTIONS = "--window", 120, "--json"


def printed(*arguments):
    outcome = gridmodes(*arguments)
    assert outcome.code == 0, outcome.err
    return outcome.out


def standard_errors(ours, expected):
    """For each estimate of a window, its distance from the file's."""
    assert (ours["end_s"], ours["note"]) == (expected["end_s"], expected["note"])
    ours, expected = ({m["mode"]: m for m in each["modes"]} for each in (ours, expected))
    assert ours.keys() == expected.keys()
    return [
        abs(ours[number][value] - mode[value]) / mode[error]
        for number, mode in expected.items()
        for value, error in (("frequency_hz", "frequency_std"), ("damping_ratio", "damping_std"))
    ]


@pytest.mark.parametrize("form", ["floats", "integers"])
@pytest.mark.parametrize("scenario", ["kundur-forced", "kundur-ambient-linear"])
def test_a_replay_beside_its_file(benchmark, tmp_path, scenario, form):
    printed("simulate", scenario, "--rate", 30, "--out", path := tmp_path / "data.csv")
    expected = json.loads(printed("track", path, *OPTIONS))["windows"]
    with served(read(path), integers=form == "integers") as address:
        duration = "--duration", expected[-1]["end_s"]
        lines = benchmark.pedantic(printed, ("track", address, *OPTIONS, *duration))
    pairs = zip(map(json.loads, lines.splitlines()), expected, strict=True)
    apart = np.concatenate([standard_errors(*pair) for pair in pairs])
    benchmark.extra_info.update({"estimates": len(apart), "most standard errors": apart.max()})
    assert apart.max() < 0.2
