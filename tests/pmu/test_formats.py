"""Each file format gives the recording that was put in it, or says what stands in the way."""

import pickle
from datetime import timedelta

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from gridmodes.pmu import InputError, Recording, read, write
from support.exports import CLOCK, NAMES, ringdown, write_comtrade

TIMES = np.arange(150) / 30
VALUES = ringdown(TIMES, 0.05).round(3)
FRAME = pd.DataFrame(np.c_[TIMES, VALUES], columns=["time [s]", *NAMES])
STAMPS = pd.DatetimeIndex([CLOCK + timedelta(seconds=t) for t in TIMES])


def assert_is_the_ringdown(recording, named=True):
    assert recording.rate == 30
    np.testing.assert_allclose(recording.values, VALUES, rtol=1e-12)
    if named:
        assert [channel.header for channel in recording.channels] == NAMES


@pytest.mark.parametrize("rate", [30, 29.97, 100 / 3, 120])
def test_a_written_recording_reads_back_exactly(tmp_path, rate):
    names = ["=1+1 [pu]", 'a,"b"|<script>', "G1.speed [pu]"]
    values = ringdown(np.arange(900) / rate, 0.05)
    values[100:300] = np.nan
    write(Recording(values, rate, names, start=2.5), tmp_path / "out.csv")
    assert ",'=1+1 [pu]," in (tmp_path / "out.csv").read_text(encoding="utf-8")
    recording = read(tmp_path / "out.csv")
    assert (recording.rate, recording.start) == (pytest.approx(rate, rel=1e-9), 2.5)
    assert [channel.header for channel in recording.channels] == names
    np.testing.assert_array_equal(recording.values, values)


@pytest.mark.parametrize(
    "index",
    [pd.Index(TIMES), STAMPS, STAMPS.tz_localize("Europe/Rome"), STAMPS - STAMPS[0], STAMPS.time],
    ids=["seconds", "clock", "zoned", "elapsed", "time of day"],
)
def test_a_frame_may_keep_its_time_in_the_index(index):
    assert_is_the_ringdown(read(pd.DataFrame(VALUES, index, NAMES)))


def test_a_frame_may_have_two_header_levels_and_nullable_types():
    columns = pd.MultiIndex.from_product([["North", "East", "South"], ["P [MW]"]])
    recording = read(pd.DataFrame(VALUES, STAMPS, columns).convert_dtypes())
    assert_is_the_ringdown(recording, named=False)
    assert [channel.site for channel in recording.channels] == ["North", "East", "South"]


def test_a_complex_column_is_a_phasor():
    phasor = VALUES[:, 0] * np.exp(1j * VALUES[:, 1] / 1000)
    recording = read(pd.DataFrame({"Bus V [kV]": phasor}), rate=30)
    assert [(c.site, c.kind) for c in recording.channels] == [("Bus", "V"), ("Bus", "VA")]
    np.testing.assert_allclose(recording.values, VALUES[:, :2] / [1, 1000])


@pytest.mark.parametrize("zone", ["UTC", "Europe/Rome", "+05:30"])
def test_parquet_with_a_time_zone(tmp_path, zone):
    pd.DataFrame(VALUES, STAMPS.tz_localize(zone), NAMES).to_parquet(tmp_path / "event.parquet")
    recording = read(tmp_path / "event.parquet")
    assert_is_the_ringdown(recording)
    assert recording.clock.replace(tzinfo=None) == CLOCK


def test_parquet(tmp_path):
    pd.DataFrame(VALUES, STAMPS, NAMES).to_parquet(tmp_path / "event.parquet")
    recording = read(tmp_path / "event.parquet")
    assert_is_the_ringdown(recording)
    assert recording.clock == CLOCK


@pytest.mark.parametrize("index", [pd.Index(TIMES, name="Time"), STAMPS])
def test_a_workbook_with_a_notes_sheet_and_a_margin(tmp_path, index):
    with pd.ExcelWriter(tmp_path / "event.xlsx") as book:
        pd.DataFrame({"Made by": ["a tool"], "Version": [2]}).to_excel(book, sheet_name="Notes")
        pd.DataFrame(VALUES, index, NAMES).to_excel(book, sheet_name="Data", startrow=2, startcol=1)
    assert_is_the_ringdown(read(tmp_path / "event.xlsx"))


def test_two_sheets_of_data_need_a_choice(tmp_path):
    with pd.ExcelWriter(tmp_path / "event.xlsx") as book:
        (2 * FRAME).to_excel(book, sheet_name="Before", index=False)
        FRAME.to_excel(book, sheet_name="After", index=False)
    with pytest.raises(InputError, match=r"Before \(150 rows\), After .* --table"):
        read(tmp_path / "event.xlsx")
    assert_is_the_ringdown(read(tmp_path / "event.xlsx", table="after"))


def test_a_sheet_with_a_stray_far_cell_is_refused_before_it_is_built(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = 1, 2
    book.save(tmp_path / "event.xlsx")
    with pytest.raises(InputError, match="over the limit"):
        read(tmp_path / "event.xlsx")


@pytest.mark.parametrize(
    "variables",
    [
        {"data": FRAME.to_numpy().T, "labels": np.array(FRAME.columns, dtype=object)},
        {"out": {"t": TIMES, "y": VALUES, "names": NAMES}, "gains": np.eye(3)},
        {"y": VALUES, "fs": 30, "channels": NAMES},
    ],
    ids=["transposed", "struct", "stated rate"],
)
def test_matlab(tmp_path, variables):
    savemat(tmp_path / "event.mat", variables)
    assert_is_the_ringdown(read(tmp_path / "event.mat"))


def test_matlab_vectors_are_channels(tmp_path):
    savemat(tmp_path / "event.mat", {"P1": VALUES[:, 0], "time": TIMES, "Q1": VALUES[:, 1]})
    recording = read(tmp_path / "event.mat")
    assert [(c.name, c.kind) for c in recording.channels] == [("P1", "P"), ("Q1", "Q")]


def test_two_matlab_matrices_need_a_choice(tmp_path):
    savemat(tmp_path / "event.mat", {"t": TIMES, "before": 2 * VALUES, "after": VALUES})
    with pytest.raises(InputError, match=r"before .*after .*--table"):
        read(tmp_path / "event.mat")
    assert_is_the_ringdown(read(tmp_path / "event.mat", table="after"), named=False)


def test_matlab_version_7_3(tmp_path):
    with h5py.File(tmp_path / "event.mat", "w", userblock_size=512) as file:
        file["data"] = FRAME.to_numpy().T
        for name in FRAME.columns:
            file[f"#refs#/{name}"] = np.array([[ord(letter)] for letter in name], dtype="u2")
            file[f"#refs#/{name}"].attrs["MATLAB_class"] = np.bytes_("char")
        names = [[file[f"#refs#/{name}"].ref for name in FRAME.columns]]
        file.create_dataset("names", data=names, dtype=h5py.ref_dtype)
    with (tmp_path / "event.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    assert_is_the_ringdown(read(tmp_path / "event.mat"))


def test_a_matlab_file_that_crashes_its_reader_is_an_input_error(tmp_path):
    savemat(tmp_path / "event.mat", {"data": VALUES})
    data = bytearray((tmp_path / "event.mat").read_bytes())
    data[176] = 14  # the type of the matrix's numbers
    (tmp_path / "event.mat").write_bytes(data)
    with pytest.raises(InputError, match="not readable as a MATLAB file"):
        read(tmp_path / "event.mat")


@pytest.mark.parametrize("rate", [240, 1200, 15360])
def test_point_on_wave_data_are_named_and_refused(tmp_path, rate):
    times = np.arange(rate) / rate
    wave = 100 * np.sin(2 * np.pi * 60 * times + 0.3)[:, None]
    recording = read(write_comtrade(tmp_path / "wave.cfg", wave, rate, ["VA [kV]"]))
    np.testing.assert_allclose(recording.values, wave, atol=1e-3)
    with pytest.raises(InputError, match="point-on-wave"):
        recording.require_complete()


def test_fast_rms_values_are_not_point_on_wave(tmp_path):
    values = ringdown(np.arange(2000) / 1000)[:, :1]
    assert not read(write_comtrade(tmp_path / "rms.cfg", values, 1000, ["V [kV]"])).point_on_wave


def test_a_pickle_is_never_opened(tmp_path):
    (tmp_path / "event.pkl").write_bytes(pickle.dumps(FRAME))
    with pytest.raises(InputError, match="can run code"):
        read(tmp_path / "event.pkl")


def test_a_file_over_the_size_limit_is_refused_unread(tmp_path, monkeypatch):
    FRAME.to_csv(tmp_path / "event.csv")
    monkeypatch.setattr("gridmodes.pmu.limits.MAX_BYTES", 1000)
    with pytest.raises(InputError, match="over the limit"):
        read(tmp_path / "event.csv")
