"""Seeded properties of `read`: any layout gives the same values, and no damage a traceback."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from gridmodes.pmu import InputError, read
from support.exports import NAMES, random_export, ringdown, write_comtrade

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("seed", range(150))
def test_a_random_recording_in_a_random_layout_reads_back(tmp_path, seed):
    export = random_export(tmp_path / "event.csv", seed)
    recording = read(tmp_path / "event.csv")
    assert recording.rate == export.rate
    np.testing.assert_allclose(recording.values, export.values, rtol=1e-12)
    assert [channel.kind for channel in recording.channels] == export.kinds
    assert [channel.unit for channel in recording.channels] == export.units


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
        try:
            recording = read(path)
        except InputError as error:
            assert str(error).startswith(str(path))
            assert ";" in str(error), "the message names a remedy"
        else:
            assert not np.isinf(recording.values).any()
            assert recording.values.size < 10**7
