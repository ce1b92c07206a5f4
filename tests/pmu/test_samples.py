"""The sample recordings, as they are and saved again in other ways."""

import csv
import re

import numpy as np
import pytest

from gridmodes.pmu import read
from support.exports import POLES, fitted_poles, save
from support.samples import sample

DIALECTS = {
    "clean.csv": 4,
    "coarse-stamps.xlsx": 4,
    "epoch-nanoseconds.csv": 4,
    "historian-dropouts.csv": 5,
    "historian-long.csv": 4,
    "italian-locale.csv": 4,
    "jsis-wrapped-angles.csv": 4,
    "newest-first.csv": 4,
    "no-time-column.csv": 4,
    "powerfactory.csv": 4,
    "spikes-and-dead-channel.csv": 4,
    "split-date-time-jitter.csv": 4,
    "title-row-repeated-times.csv": 4,
    "variable-step.csv": 4,
}


@pytest.mark.parametrize(("name", "width"), DIALECTS.items())
def test_every_dialect_holds_the_two_modes_once_read(name, width):
    recording = read(sample(f"dialects/{name}"), rate=30 if name.startswith("no-time") else None)
    assert len(recording.channels) == width
    np.testing.assert_allclose(fitted_poles(recording), POLES, atol=3e-3)


@pytest.mark.parametrize(
    ("name", "shape", "rate"),
    [
        ("bpa-ringdown.csv", (10801, 7), 60),
        ("bpa-ringdown.mat", (10801, 7), 60),
        ("psse-one-machine.csv", (4001, 1), 200),
        ("psse-line-trip.csv", (4004, 58), 200),
        ("wscc-brake.mat", (535, 39), 18.46),
        ("micro-pmu.csv", (200, 21), 120),
        ("comtrade/sample_ascii.cfg", (40, 4), 1200),
        ("comtrade/sample_ascii.cff", (40, 4), 1200),
        ("comtrade/sample_bin.cfg", (5, 4), 15360),
        ("comtrade/sample_float32.cff", (301, 1), 100),
        ("comtrade/sample_iso8859-1.cfg", (40, 4), 1200),
    ],
)
def test_public_recordings(name, shape, rate):
    recording = read(sample(f"public/{name}"))
    assert (recording.values.shape, recording.rate) == (shape, pytest.approx(rate, rel=2e-4))
    assert recording.point_on_wave == (rate > 1000)
    assert np.isfinite(recording.values).all()


def each_cell(change):
    return lambda rows: [[change(cell) for cell in row] for row in rows]


def dates_as(spelling):
    return each_cell(lambda cell: re.sub(r"^(\d{4})-(\d\d)-(\d\d) ", spelling, cell))


RESAVED = {
    "UTF-16 with tabs": (list, {"encoding": "utf-16", "separator": "\t"}),
    "Windows": (list, {"encoding": "utf-8-sig", "line_end": "\r\n"}),
    "old Mac": (list, {"line_end": "\r"}),
    "all quoted": (list, {"quoting": csv.QUOTE_ALL, "separator": "|"}),
    "decimal commas": (each_cell(lambda c: re.sub(r"(\d)\.(\d)", r"\1,\2", c)), {"separator": ";"}),
    "spaced": (each_cell(" {} ".format), {}),
    "upper case": (each_cell(str.upper), {}),
    "lower case": (each_cell(str.lower), {}),
    "US dates": (dates_as(r"\2/\3/\1 "), {}),
    "German dates": (dates_as(r"\3.\2.\1 "), {}),
    "named month": (dates_as(r"\3 May \1 "), {}),
    "ISO dates": (dates_as(r"\1-\2-\3T"), {}),
    "empty rows": (lambda rows: [[], *rows[:9], [], [" "], *rows[9:], [""] * len(rows[0])], {}),
    "empty last column": (lambda rows: [[*row, ""] for row in rows], {}),
    "a title": (lambda rows: [["Event report, May 2024"], [], *rows], {}),
    "export details": (lambda rows: [["Rate", "30"], ["Exported", "2024-05-15 08:00"], *rows], {}),
}


@pytest.mark.parametrize("way", RESAVED)
@pytest.mark.parametrize("name", ["clean.csv", "jsis-wrapped-angles.csv", "historian-dropouts.csv"])
def test_a_file_saved_another_way_reads_the_same(tmp_path, name, way):
    original = sample(f"dialects/{name}")
    rows = list(csv.reader(original.read_text(encoding="utf-8-sig").splitlines()))
    change, options = RESAVED[way]
    expected, found = read(original), read(save(tmp_path / name, change(rows), **options))
    np.testing.assert_array_equal(found.values, expected.values)
    assert (found.rate, found.start, found.clock) == (expected.rate, expected.start, expected.clock)
    assert [(c.name.lower(), c.kind, c.unit) for c in found.channels] == [
        (c.name.lower(), c.kind, c.unit) for c in expected.channels
    ]
