"""The meter on pushed samples, against `read` and `track` on the same samples as a file."""

import numpy as np
import pytest

from gridmodes.methods import ModeMeter, track
from gridmodes.pmu import InputError, read, write
from support.streams import assert_alike, pmus

RAW = pmus(240, rate=10)
SETTINGS = 60, 20


def pushed(recording, size=10**9, **options):
    meter = ModeMeter(recording.channels, recording.rate, *SETTINGS, **options)
    values = recording.values
    windows = [w for k in range(0, len(values), size) for w in meter.push(values[k : k + size])]
    return windows + meter.flush(), meter


def from_file(recording, folder):
    write(recording, folder / "raw.csv")
    return track(read(folder / "raw.csv"), *SETTINGS).windows


def troubled():
    values = RAW.values.copy()
    values[[333, 799, 800, 1500], [0, 1, 7, 4]] += [30, 170, -500, 2]
    values[[700, 999, 1000]] = np.nan
    values[1195:1201, 5:10] = np.nan
    values[1800:1804, :5] = 0
    values[2000:2005, 10:] = values[1999, 10:]
    return RAW.replace(values=values)


def test_raw_phasors_give_the_windows_of_their_file(tmp_path):
    assert_alike(pushed(RAW)[0], from_file(RAW, tmp_path), errors=1e-3)


def test_spikes_dropouts_and_short_gaps_are_repaired_as_in_a_file(tmp_path):
    windows, meter = pushed(troubled())
    assert_alike(windows, from_file(troubled(), tmp_path))
    # 49 were spoiled. A drifting angle that is held for so short a time may pass for a coarse one.
    [removed] = (int(note.split()[1]) for note in meter.notes if note.startswith("removed"))
    assert 39 <= removed <= 49


@pytest.mark.parametrize("size", [1, 37])
def test_the_pieces_do_not_matter(size):
    assert pushed(troubled(), size)[0] == pushed(troubled())[0]


@pytest.mark.parametrize("stuck", [np.nan, 0.0, "held"])
def test_a_pmu_that_drops_out_for_a_minute_spoils_no_other(stuck):
    values = RAW.values.copy()
    values[900:1500, :5] = values[899, :5] if stuck == "held" else stuck
    windows = pushed(RAW.replace(values=values))[0]
    assert [w.note for w in windows if w.end_s in (140, 240)] == [
        "gaps leave 60 s, in 14 of 21 channels",
        None,
    ]
    for window in windows:
        assert "event" not in str(window.note)
        assert sorted(r.frequency_hz for r in window.modes) == pytest.approx([0.45, 0.9], abs=0.04)


def test_rows_may_come_in_parts_and_out_of_order():
    meter, windows = ModeMeter(RAW.channels, 10, *SETTINGS, start=1.7e9), []
    halves = [np.where((np.arange(15) < 5) == first, RAW.values, np.nan) for first in (True, False)]
    for row in np.arange(2400).reshape(-1, 4)[:, ::-1].ravel():
        for half in halves:
            windows += meter.push(half[row], 1.7e9 + row / 10)
    expected = pushed(RAW)[0]
    assert [w.modes for w in windows + meter.flush()] == [w.modes for w in expected]
    assert (
        not meter.push(RAW.values[:3], 1.7e9) and "dropped 3 rows that came too late" in meter.notes
    )


def test_a_long_silence_costs_nothing():
    meter = ModeMeter(RAW.channels, 10, *SETTINGS)
    windows = meter.push(RAW.values[:1000], 0) + meter.push(RAW.values[1000:], 1000)
    assert [w.end_s for w in windows] == list(range(60, 1140, 20))
    assert [w.end_s for w in windows if not w.modes] == list(range(140, 1040, 20))
    [*_, last] = meter.push(RAW.values, 3e8)
    assert last.end_s == 3e8 + 220 and len(last.modes) == 2


def test_channels_are_chosen_after_power_is_derived():
    assert {r.strongest[-2:] for w in pushed(RAW, channels=["*.P"])[0] for r in w.modes} == {".P"}


@pytest.mark.parametrize(
    "arguments",
    [(np.ones((4, 3)),), (np.ones(15) * 1j,), (np.ones((2, 15)), [1.0]), (np.ones(15), np.nan)],
)
def test_bad_samples_are_refused(arguments):
    with pytest.raises(InputError):
        ModeMeter(RAW.channels, 10).push(*arguments)
