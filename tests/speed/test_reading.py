"""Reading and cleaning an hour of 100 channels, beside `pandas.read_csv` on the same file."""

import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import csv

from gridmodes.pmu import read

RATE, SAMPLES, SITES = 60, 216_000, 25


def hour_of_pmu_data(troubled):
    """Voltage, wrapped angle, power and frequency at 25 sites."""
    random = np.random.default_rng(0)
    times = np.arange(SAMPLES) / RATE
    swing = np.exp(-0.2 * (times % 600)) * np.sin(4 * times) + 0.05 * np.sin(2.5 * times)
    columns = {}
    for site in range(SITES):
        wave = random.normal() * swing[:, None] + random.normal(0, 0.01, (SAMPLES, 4))
        columns[f"S{site}.V [kV]"] = (345 + wave[:, 0]).round(4)
        columns[f"S{site}.VA [deg]"] = ((wave[:, 1] + 4 * times + site) % 360 - 180).round(4)
        columns[f"S{site}.P [MW]"] = (700 + 30 * wave[:, 2]).round(3)
        columns[f"S{site}.F [Hz]"] = (60 + 0.02 * wave[:, 3]).round(5)
    frame = pd.DataFrame(columns)
    if not troubled:
        frame.insert(0, "time [s]", times.round(6))
        return frame
    values = frame.to_numpy(copy=True)
    for change in (np.nan, 500.0):
        values[random.integers(SAMPLES, size=1000), random.integers(4 * SITES, size=1000)] += change
    values[50_000:50_004] = 0
    frame = pd.DataFrame(values, columns=frame.columns)
    frame.insert(
        0, "Timestamp", np.datetime64("2024-05-14T23:30") + (times * 1e3).round().astype("m8[ms]")
    )
    return frame.drop(index=[*range(90_000, 90_020), *range(150_000, 150_600)])


@pytest.mark.parametrize("troubled", [False, True], ids=["sound", "clock-times-and-dropouts"])
def test_read_an_hour(benchmark, tmp_path, troubled):
    path = tmp_path / "hour.csv"
    csv.write_csv(pa.Table.from_pandas(hour_of_pmu_data(troubled), preserve_index=False), path)
    seconds = {read: [], pd.read_csv: []}

    def timed(reader):
        start = time.perf_counter(), time.process_time()
        result = reader(path)
        seconds[reader].append(np.subtract((time.perf_counter(), time.process_time()), start))
        return result

    def take_turn():
        timed(pd.read_csv)

    recording = benchmark.pedantic(timed, [read], setup=take_turn, rounds=3)
    elapsed, cpu = np.min(seconds[read], axis=0) / np.min(seconds[pd.read_csv], axis=0)
    benchmark.extra_info.update(times_read_csv=elapsed, times_read_csv_cpu=cpu, target=2)
    assert recording.values.shape == (SAMPLES, 4 * SITES)
    path.unlink()


# A process starts with its parent's peak memory, so a small one stands in between.
MEASURED = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_maxrss / 1000, used.ru_utime + used.ru_stime)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="peak memory is counted as Linux does")
def test_identify_a_window_of_a_large_file(benchmark, tmp_path):
    """One channel and 300 s of 1.25 GB. Ten minutes of values are stamped again and again."""
    path = tmp_path / "large.csv"
    values = hour_of_pmu_data(troubled=False).iloc[: 600 * RATE, 1:]
    csv.write_csv(pa.Table.from_pandas(values, preserve_index=False), path)
    header, *rows = path.read_bytes().splitlines(keepends=True)
    steps = (np.arange(len(rows)) * 1e3 / RATE).round().astype("m8[ms]")
    start = np.datetime64("2024-05-14T21:00")
    with path.open("wb") as file:
        file.write(b"Timestamp," + header)
        while file.tell() < 1.25e9:
            stamps = (start + steps).astype("S23").tolist()
            file.writelines(map(b",".join, zip(stamps, rows, strict=True)))
            start += np.timedelta64(10, "m")
    window = ["--channels", "S3.P", "--start", "12000", "--end", "12300"]
    command = [sys.executable, "-m", "gridmodes.cli", "identify", path, *window]
    printed = benchmark.pedantic(
        subprocess.check_output, [[sys.executable, "-c", MEASURED, *command]]
    )
    megabytes, seconds = map(float, printed.split())
    benchmark.extra_info.update(peak_mb=megabytes, cpu_s=seconds, target=500)
    path.unlink()
