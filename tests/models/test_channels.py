"""The channels obey the circuit laws, whatever the grid is doing."""

import numpy as np
import pytest

from gridmodes.models import load_scenario, simulate
from support.scenarios import scenario, short_trip


def column(recording, name):
    return recording.select(name).values[:, 0]


@pytest.fixture(scope="module", params=["fault", "trip"])
def recording(request):
    chosen = load_scenario("kundur-fault") if request.param == "fault" else short_trip()
    return simulate(chosen).recording


@pytest.mark.parametrize(("site", "bus"), [("B1", "B1"), ("B7", "B7"), ("L7-8", "B7")])
def test_power_is_voltage_times_conjugate_current(recording, site, bus):
    voltage = column(recording, f"{bus}.V") * np.exp(
        1j * np.deg2rad(column(recording, f"{bus}.VA"))
    )
    angle = np.deg2rad(column(recording, f"{site}.IA"))
    power = 100 * voltage * column(recording, f"{site}.I") * np.exp(-1j * angle)
    assert power == pytest.approx(
        column(recording, f"{site}.P") + 1j * column(recording, f"{site}.Q")
    )
    assert abs(np.diff(angle)).max() < np.pi


def test_a_generators_power_enters_the_network_at_its_bus(recording):
    for kind in "PQ":
        machines = recording.select(f"G?.{kind}").values
        assert recording.select(f"B[1-4].{kind}").values == pytest.approx(machines, abs=0.02)


def test_the_tie_carries_area_ones_surplus_less_its_losses(recording):
    surplus = recording.select("B1.P", "B2.P", "B7.P").values[0].sum()
    # Each branch loses r I²: two transformers, the double line 5-6 and the double line 6-7.
    angles = np.deg2rad(recording.select("B[12].IA").values[0])
    first, second = recording.select("B[12].I").values[0] * np.exp(1j * angles)
    losses = 100 * np.abs([first, second, first + second]) ** 2 @ [0.0035, 0.001, 0.001]
    assert column(recording, "L7-8.P")[0] == pytest.approx(surplus - losses, abs=0.5)


def test_only_buses_with_an_injection_have_current_and_power(recording):
    sites = {channel.site for channel in recording.channels if channel.kind == "I"}
    assert sites == {"B1", "B2", "B3", "B4", "B7", "B8", "L7-8"}


def test_frequency_is_the_rate_of_change_of_the_angle(recording):
    slip = column(recording, "B1.F") - column(recording, "B8.F")
    spread = column(recording, "B1.VA") - column(recording, "B8.VA")
    assert slip[1:] == pytest.approx(np.diff(spread) * 100 / 360, abs=1e-9)
    assert column(recording, "B1.F")[0] == pytest.approx(60)


def test_bus_frequency_follows_the_rotors_over_time():
    recording = simulate(short_trip()).recording.between(4.2)
    rotors = 60 * recording.select("G1.speed").values.mean()
    assert abs(rotors - 60) > 0.05
    assert column(recording, "B1.F").mean() == pytest.approx(rotors, abs=0.01)


def test_events_fall_on_their_samples():
    recording = simulate(load_scenario("kundur-fault")).recording
    assert (recording.rate, recording.start, len(recording.values)) == (100, 0, 2221)
    jumps = np.argsort(-abs(np.diff(column(recording, "B8.V"))))[:2]
    assert sorted(jumps) == [200, 210]


def test_a_tripped_generator_gives_nothing():
    recording = simulate(short_trip()).recording
    assert recording.between(end=4).select("G3.P").values.min() > 650
    assert abs(recording.between(4.01).select("G3.P", "G3.Q", "B3.I", "B3.IA").values).max() < 1e-6


def test_the_nominal_frequency_is_the_machines():
    fifty = scenario(like="kundur-large-linear", set={"GENROU": {"fn": 50}})
    assert column(simulate(fifty).recording, "B1.F")[0] == pytest.approx(50)
