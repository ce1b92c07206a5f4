"""Reading a part of a large file gives what reading all of it would. "Large" is scaled down."""

import gzip
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from gridmodes.pmu import InputError, read

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TIMES = np.arange(4000) / 10
STAMPS = pd.Timestamp(2024, 5, 14, 23, 57) + pd.to_timedelta(TIMES, "s").round("ms")


def measurements():
    noise = np.random.default_rng(0).normal(0, 0.02, (len(TIMES), 7))
    swing = np.sin(np.outer(TIMES, [2, 3, 4, 2.5, 3.5, 4.5, 1.5])) + noise
    columns = {
        "A.P [MW]": 700 + swing[:, 0],
        "A.VA [deg]": (swing[:, 1] + 5 * TIMES) % 360 - 180,
        "B.V [kV]": 400 + swing[:, 2],
        "B.VA [deg]": (swing[:, 3] + 5 * TIMES) % 360 - 180,
        "B.I [A]": 900 + swing[:, 4],
        "B.IA [deg]": (swing[:, 5] + 5 * TIMES) % 360 - 180,
        "C.Q [Mvar]": swing[:, 6],
        "C status": 0x8000 * (np.arange(len(TIMES)) % 500 == 499),
    }
    return pd.DataFrame(columns, pd.Index(STAMPS, name="Time")).round(3)[:-1]


FRAME = measurements()


def long_form(by):
    table = FRAME.iloc[:, [0, 2, 6]].reset_index().melt("Time", var_name="Tag")
    return table.sort_values(by, kind="stable").to_csv(index=False)


def timed(index):
    return FRAME.set_axis(pd.Index(index[:-1], name="Time")).to_csv()


LAYOUTS = {
    "clock": FRAME.to_csv,
    "seconds": lambda: timed(TIMES + 5),
    "epoch": lambda: timed(1715731020000 + (1000 * TIMES).round().astype(int)),
    "time of day": lambda: timed(STAMPS.strftime("%H:%M:%S.%f")),
    "packed": lambda: timed(STAMPS.strftime("%H%M%S.%f")),
    "newest first": FRAME[::-1].to_csv,
    "shuffled": FRAME.sample(frac=1, random_state=0).to_csv,
    "semicolons": lambda: FRAME.to_csv(sep=";", decimal=","),
    "a second header": lambda: FRAME[:1000].to_csv() + FRAME.iloc[1000:, ::-1].to_csv(),
    "the earlier half last": lambda: FRAME[1500:].to_csv() + FRAME[:1500].to_csv(header=False),
    "long, by time": lambda: long_form("Time"),
    "long, by tag": lambda: long_form("Tag"),
}


@pytest.fixture
def scale_down(monkeypatch):
    def scale_down():
        monkeypatch.setattr("gridmodes.pmu.loading.excerpts.LARGE_BYTES", 0)
        monkeypatch.setattr("gridmodes.pmu.loading.excerpts._MARGIN_S", 5)
        monkeypatch.setattr("gridmodes.pmu.formats.text.stored._IN_MEMORY", 0)
        monkeypatch.setattr("gridmodes.pmu.formats.text.stored.BLOCK_BYTES", 2**13)
        monkeypatch.setattr("gridmodes.pmu.formats.text._EXCERPT_BYTES", 2**9)
        monkeypatch.setattr("gridmodes.pmu.formats.text._FIRST_EXCERPT_BYTES", 2**12)

    return scale_down


def assert_same(part, whole):
    assert part.channels == whole.channels
    assert (part.rate, part.start) == (whole.rate, pytest.approx(whole.start, abs=1e-5))
    assert part.clock == whole.clock
    np.testing.assert_allclose(part.values, whole.values, atol=1e-9)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_window_of_one_channel(tmp_path, scale_down, layout):
    (tmp_path / "a.csv").write_text(LAYOUTS[layout](), encoding="utf-8")
    asked = {"channels": "C.Q", "start": 290, "end": 320}
    whole = read(tmp_path / "a.csv", **asked)
    scale_down()
    assert_same(part := read(tmp_path / "a.csv", **asked), whole)
    assert any("only 285 to 325 s" in note for note in part.notes)


@pytest.mark.parametrize(
    "asked",
    [
        {"channels": "B.P"},
        {"channels": "A.VA"},
        {"channels": ["A.P", "B.V"], "end": 20},
        {"channels": "*.P", "start": "00:03:20"},
        {"channels": "B.I", "start": datetime(2024, 5, 14, 23, 59, 50), "end": "0:00:10"},
    ],
)
def test_what_a_channel_is_computed_from_is_read_too_across_files(tmp_path, scale_down, asked):
    (tmp_path / "1.csv").write_text(FRAME[:1800].to_csv(), encoding="utf-16")
    (tmp_path / "2.csv.gz").write_bytes(gzip.compress(FRAME[1800:].to_csv().encode(), 1))
    whole = read(tmp_path, **asked)
    scale_down()
    assert_same(read(tmp_path, **asked), whole)


def test_rows_and_columns_that_are_not_wanted_are_not_parsed(tmp_path, scale_down, monkeypatch):
    FRAME.to_csv(tmp_path / "a.csv")
    scale_down()
    monkeypatch.setattr("gridmodes.pmu.formats.text.check_shape", lambda *s: shapes.append(s))
    shapes = []
    read(tmp_path / "a.csv", channels="A.P", start=100, end=110)
    rows, columns = shapes[-1]
    assert (rows < len(FRAME) / 4, columns) == (True, 2)


@pytest.mark.parametrize(
    ("asked", "message"),
    [({"channels": "D*"}, "choose from A.P"), ({"start": 500}, "inside 0 to 399.8 s")],
)
def test_a_wrong_choice_is_told_what_the_file_holds(tmp_path, scale_down, asked, message):
    FRAME.to_csv(tmp_path / "a.csv")
    scale_down()
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.csv", **asked)
