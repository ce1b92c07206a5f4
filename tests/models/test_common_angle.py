"""Angles against the clock survive the reader, the simulator, the sensors and the CSV."""

import numpy as np
import pandas as pd
import pytest

from gridmodes.models import Sensors, load_scenario, measure, simulate
from gridmodes.pmu import Recording, read, write


def test_the_reader_keeps_the_mean_angle_that_it_subtracts():
    t = np.arange(600) / 30
    swing = 3 * np.sin(4 * t)
    angles = {"A.VA [deg]": 40 * t + swing, "B.VA [deg]": 40 * t - swing, "A.IA [deg]": 40 * t - 9}
    wrapped = {name: (values + 180) % 360 - 180 for name, values in angles.items()}
    recording = read(pd.DataFrame({"time": t} | wrapped)).select("*.VA").between(5)
    assert recording.values[:, 0] == pytest.approx(swing[150:])
    assert recording.with_absolute_angles().values[:, 0] == pytest.approx(
        40 * t[150:] + swing[150:]
    )


def test_absolute_phasors_give_the_simulated_rotor_speed():
    """With no q-axis circuit, the rotor points along V + j Xq I. Xq is 1.7 pu on 900 MVA."""
    whole = simulate(load_scenario("kundur-small")).recording.between(2.5).with_absolute_angles()
    v, va, i, ia, speed = (
        whole.select(name).values[:, 0] for name in ("B1.V", "B1.VA", "B1.I", "B1.IA", "G1.speed")
    )
    rotor = v * np.exp(1j * np.deg2rad(va)) + 1.7j / 9 * i * np.exp(1j * np.deg2rad(ia))
    turning = np.diff(np.unwrap(np.angle(rotor))) * whole.rate / (2 * np.pi * 60)
    assert turning == pytest.approx((speed[1:] + speed[:-1]) / 2 - 1, abs=0.01 * speed.std())


@pytest.mark.parametrize("snr_db", [None, 40])
def test_a_written_simulation_reads_back_with_its_channels_and_absolute_angles(tmp_path, snr_db):
    simulation = simulate(load_scenario("kundur-small"))
    sensors = Sensors("*.VA,G1.P", snr_db, rate=30, pmu_class="M")
    written = measure(simulation, sensors, 0, whole=True).recording
    write(written, tmp_path / "a.csv")
    back = read(tmp_path / "a.csv")
    assert back.names == written.names
    assert back.with_absolute_angles().values == pytest.approx(
        written.with_absolute_angles().values
    )
    true = simulation.recording.common_angle[::10]
    error = written.common_angle[::3] - true
    assert (1e-4 if snr_db else 0) * true.std() < error.std() < 0.02 * true.std()


def test_the_common_angle_goes_with_the_angles_and_with_the_samples():
    recording = Recording(np.ones((4, 2)), 1, ["A.VA", "A.P"], common_angle=np.arange(4))
    assert recording.select("A.P").common_angle is None
    assert recording.replace(values=recording.values[::2], rate=0.5).common_angle is None
