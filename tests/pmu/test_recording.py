"""Recordings, their units, and moments in them."""

from datetime import datetime

import numpy as np
import pytest

from gridmodes.pmu import InputError, Recording
from gridmodes.pmu.angles import common_angle, subtract_angle
from gridmodes.pmu.moments import seconds_at
from gridmodes.pmu.units import common_unit

RECORDING = Recording(
    np.arange(1200.0).reshape(600, 2),
    30,
    ["A.P [kW]", "B.Q [pu]"],
    clock=datetime(2024, 5, 14, 23, 59, 50),
)


def test_a_window_includes_both_ends():
    window = RECORDING.between(1, 2)
    assert (window.start, window.end, window.values[0, 0], window.clock) == (
        1,
        2,
        60,
        RECORDING.clock,
    )


def test_an_empty_window_and_an_unknown_channel_are_refused():
    with pytest.raises(InputError, match="holds no samples"):
        RECORDING.between(30, 40)
    with pytest.raises(InputError, match=r"no channel matches 'C\*'; choose from A.P, B.Q"):
        RECORDING.select("C*")


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("12.5", 12.5), ("23:59:55.2", 5.2), ("0:00:03", 13), ("2024-05-15T00:00:01", 11)],
)
def test_a_moment_is_seconds_or_a_clock_time(text, seconds):
    assert seconds_at(text, RECORDING) == pytest.approx(seconds)


def test_a_clock_time_needs_a_clock():
    with pytest.raises(InputError, match="no clock times"):
        seconds_at("23:59:55", RECORDING.replace(clock=None))
    with pytest.raises(InputError, match="is not a time"):
        seconds_at("noon", RECORDING)


def test_common_units():
    converted = [common_unit(channel, base_mva=100) for channel in RECORDING.channels]
    assert converted == [(1e-3, "MW"), (100, "Mvar")]


def test_angles_in_different_units_share_one_reference():
    channels = Recording([[0, 0, 0]], 1, ["A.VA [deg]", "B.VA [rad]", "A.IA [deg]"]).channels
    series = np.array([[30], [np.pi / 2], [0]])
    subtract_angle(series, channels, common_angle(series, channels))
    np.testing.assert_allclose(series[:, 0], [-30, np.pi / 6, -60])
