"""Seeded properties of `read`: any layout gives the same values, and no damage a traceback."""

import re
import shutil
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from gridmodes.pmu import InputError, read
from support.exports import CLOCK, NAMES, random_export, ringdown, write_comtrade
from support.samples import sample
from support.scattering import scattered

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("seed", range(150))
def test_a_random_recording_in_a_random_layout_reads_back(tmp_path, seed):
    export = random_export(tmp_path / "event.csv", seed)
    recording = read(tmp_path / "event.csv")
    assert recording.rate == export.rate
    np.testing.assert_allclose(recording.values, export.values, rtol=1e-12)
    assert [channel.kind for channel in recording.channels] == export.kinds
    assert [channel.unit for channel in recording.channels] == export.units


@pytest.mark.parametrize("seed", range(40))
def test_a_recording_scattered_over_files_and_archives_reads_back(tmp_path, seed):
    source, rate, expected = scattered(tmp_path, seed)
    recording = read(source)
    assert recording.rate == rate
    assert abs(recording.clock - CLOCK) < timedelta(microseconds=5)
    assert sorted(channel.header for channel in recording.channels) == sorted(expected)
    for channel, values in zip(recording.channels, recording.values.T, strict=True):
        np.testing.assert_allclose(values, expected[channel.header], rtol=1e-12)


def sound_file(folder, seed):
    """A file to read, and the file to damage."""
    times = np.arange(120) / 30
    values = ringdown(times, 0.1)
    frame = pd.DataFrame(np.c_[times, values], columns=["time [s]", *NAMES])
    path = (
        folder / f"event.{['csv', 'csv', 'csv', 'xlsx', 'parquet', 'mat', 'cfg', 'cff'][seed % 8]}"
    )
    match path.suffix:
        case ".csv":
            random_export(path, seed)
        case ".xlsx":
            frame.to_excel(path, index=False)
        case ".parquet":
            frame.to_parquet(path)
        case ".mat":
            names = np.array(frame.columns, dtype=object)
            savemat(path, {"data": frame.to_numpy(), "names": names}, do_compression=seed % 16 < 8)
        case _:
            write_comtrade(path, values, 30, NAMES, binary=seed % 16 < 8)
    return path, path.with_suffix(".dat") if path.suffix == ".cfg" and seed % 3 else path


def damaged(data, random):
    data = bytearray(data)
    for _ in range(random.integers(1, 4)):
        at = random.integers(len(data) + 1) // random.choice([1, 1, 20])
        length = random.integers(1, 200)
        match random.integers(6):
            case 0:
                del data[at:]
            case 1:
                del data[at : at + length]
            case 2:
                data[at:at] = random.bytes(length)
            case 3:
                data[at:at] = data[at : at + length] * 3
            case 4:
                data[at:at] = random.choice(
                    ['"', "\n", ",", "e308", "9" * 25, "-", ":", "[", "inf"]
                ).encode()
            case 5:
                for place in random.integers(len(data) or 1, size=min(length // 10, len(data))):
                    data[place] = random.integers(256)
    return bytes(data)


@pytest.mark.parametrize("seed", range(48))
def test_a_damaged_file_gives_a_recording_or_a_clear_error(tmp_path, seed):
    path, victim = sound_file(tmp_path, seed)
    sound, random = victim.read_bytes(), np.random.default_rng(seed)
    for _ in range(2 if path.suffix == ".mat" else 10):  # each .mat starts a process
        victim.write_bytes(damaged(sound, random))
        assert_read_or_refused(path)


def assert_read_or_refused(path):
    try:
        recording = read(path)
    except InputError as error:
        assert str(error).startswith(str(path))
        assert ";" in str(error), "the message names a remedy"
    else:
        assert not np.isinf(recording.values).any()
        assert recording.values.size < 10**7


def with_odd_fields(data, random):
    """Some fields replaced by what a parser of numbers, dates or names may trip over."""
    fields = re.split(rb"([,;\s]+)", data)
    odd = b"| 0|-1|1e308|1e-308|nan|inf|4294967295|99999999999999999999|0.5|x|Time|1/1/1|:|[".split(
        b"|"
    )
    for _ in range(random.integers(1, 4)):
        place = random.integers(min(len(fields), random.choice([120, 10**6]))) // 2 * 2
        fields[place] = odd[random.integers(len(odd))]
    return b"".join(fields)


@pytest.mark.parametrize("seed", [*range(48), 691])  # the last overflows a sum
def test_damaged_exports_and_archives_give_a_recording_or_a_clear_error(tmp_path, seed):
    random = np.random.default_rng(seed)
    if seed % 4:
        exports = sorted(
            p for p in sample("exports").iterdir() if p.suffix not in (".json", ".mat")
        )
        stem = exports[random.integers(len(exports))].stem.removesuffix("_01")
        for path in sample("exports").glob(f"{stem}*"):
            shutil.copyfile(path, tmp_path / path.name)
    elif isinstance(source := scattered(tmp_path, seed)[0], str):
        shutil.rmtree(Path(source).with_name("event"))
    victims = sorted(path for path in tmp_path.rglob("*") if path.is_file())
    for _ in range(5):
        victim = victims[random.integers(len(victims))]
        sound = victim.read_bytes()
        victim.write_bytes((damaged, with_odd_fields)[random.integers(2)](sound, random))
        assert_read_or_refused(tmp_path)
        victim.write_bytes(sound)
