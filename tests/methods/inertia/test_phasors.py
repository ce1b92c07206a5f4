"""Inertia from terminal phasors, data sheets, and a delay between power and speed."""

import json

import numpy as np
import pytest

import gridmodes as gm
from gridmodes.methods.inertia import SwingRegression
from gridmodes.models import Sensors, load_scenario, measure, simulate
from support.command import gridmodes
from support.machine import HZ, MVA, RATE, ROUND, SALIENT, Machine, phasors, signals
from support.swing import Grid, noisy

LOSSY = Machine(ra=0.05)
PMU = Sensors("phasors", 80, "absolute", 30, 60, pmu_class="M")
PMU_10_S = Sensors("phasors", 80, "absolute", 30, 10, pmu_class="M")


def estimate(recording, **options):
    return gm.SwingLikelihood().estimate(recording, **{"window_s": 20} | options)


def beside(recording, **channels):
    """With more channels; a header's dot is written as two underscores."""
    names = [*recording.channels, *(name.replace("__", ".") for name in channels)]
    return recording.replace(
        values=np.column_stack([recording.values, *channels.values()]), names=names
    )


def joined(*recordings):
    names = [channel for each in recordings for channel in each.channels]
    return gm.Recording(np.hstack([each.values for each in recordings]), RATE, names)


def with_speed(machine, site="G1"):
    voltage, current, speed = signals(machine)
    power = MVA * voltage * current.conj()
    names = [f"{site}.{name}" for name in ("P [MW]", "Q [Mvar]", "V [pu]", "speed [pu]")]
    values = np.column_stack([power.real, power.imag, abs(voltage), speed])
    return noisy(gm.Recording(values, RATE, names), snr_db=50)


@pytest.mark.parametrize("machine", [ROUND, SALIENT], ids=["round", "salient"])
def test_phasors_in_field_units_give_the_inertia_that_bus_frequency_misses(machine):
    found = estimate(phasors(machine))
    assert found.system_m == pytest.approx(machine.m, rel=0.03)
    assert abs(found.system_m - machine.m) < 2 * found.system_m_std < 0.12 * machine.m
    assert any("taken to run at 50 Hz" in note for note in found.notes)
    other = SwingRegression().estimate(phasors(machine))
    assert any("bus frequency" in note for note in other.notes)
    assert other.system_m != pytest.approx(machine.m, rel=0.15)


def test_the_base_does_not_matter_and_the_grids_frequency_does():
    m = estimate(phasors()).system_m
    assert estimate(phasors(), base_mva=MVA).system_m == pytest.approx(m * 100 / MVA, rel=1e-3)
    assert estimate(phasors(), nominal_hz=60).system_m == pytest.approx(1.2 * m, rel=0.01)
    with pytest.raises(gm.InputError, match="--nominal-hz"):
        estimate(phasors().replace(rate=100))


def test_speed_comes_before_phasors_and_phasors_before_frequency():
    frequency = {"G2__F [Hz]": np.full(len(phasors().values), HZ)}
    angle = np.unwrap(np.radians(phasors(SALIENT).values[:, 1]))
    frequency["G2__F [Hz]"] += np.gradient(angle) * RATE / (2 * np.pi)
    line = phasors(site="North line")
    found = estimate(beside(joined(with_speed(ROUND), phasors(SALIENT, "G2"), line), **frequency))
    assert found.generators == pytest.approx({"G1": ROUND.m, "G2": SALIENT.m}, rel=0.03)
    assert found.estimates["G1"] == estimate(with_speed(ROUND)).estimates["G1"]
    assert any(note.startswith("G2: no speed") for note in found.notes)
    assert any("left out of the system's inertia: North line" in note for note in found.notes)
    assert not any("bus frequency" in note for note in found.notes)


def test_a_stator_resistance_restores_what_its_losses_hide():
    assert estimate(with_speed(LOSSY)).system_m < 0.95 * LOSSY.m
    for record in with_speed, phasors:
        found = estimate(record(LOSSY), machines={"G1": gm.DataSheet(MVA, ra=LOSSY.ra)})
        assert found.system_m == pytest.approx(LOSSY.m, rel=0.02)


def test_a_short_record_has_a_wide_error_and_says_so_and_a_data_sheet_narrows_it():
    short = phasors(noise=8e-4).between(0, 5)
    sheet = gm.DataSheet(MVA, ra=0.003, xq=1.7, xq1=0.63, xq2=0.25, tq1=0.9, tq2=0.07, kv=15)
    alone, helped = estimate(short), estimate(short, machines={"G1": sheet})
    assert any("error is wide" in note for note in alone.notes)
    assert helped.system_m_std < 0.7 * alone.system_m_std
    for found in alone, helped:
        assert abs(found.system_m - ROUND.m) < 2 * found.system_m_std


@pytest.mark.parametrize("seed", [102, 107, 110])
def test_a_weak_ringdown_is_not_cut_at_false_breaks_and_keeps_a_wide_estimate(seed):
    measured = measure(simulate(load_scenario("ieee39-genrou-ringdown")), PMU_10_S, seed)
    found = estimate(measured.recording.select("G8.*"), window_s=4)
    true = measured.truth.inertia["G8"]
    assert abs(found.system_m - true) < 2 * found.system_m_std < 0.6 * true
    assert any(note.startswith("G8") and "error is wide" in note for note in found.notes)


@pytest.mark.parametrize("reference", [None, 0, 3, 8, 9])
def test_a_ringdowns_angles_are_doubted_only_against_a_reference_bus(reference):
    measured = measure(simulate(load_scenario("ieee39-genrou-ringdown")), PMU_10_S, 0)
    recording = measured.recording.with_absolute_angles().select("*.V", "*.VA", "*.P", "*.Q")
    values = recording.values.copy()
    angles = [k for k, channel in enumerate(recording.channels) if channel.kind == "VA"]
    if reference is not None:
        values[:, angles] -= values[:, [angles[reference]]]
    notes = SwingRegression().estimate(recording.replace(values=values)).notes
    assert any("against the clock" in note for note in notes) == (reference is not None)


def test_a_gap_in_the_phasors_costs_only_its_window():
    values = phasors().values.copy()
    values[700:720, 1] = np.nan
    found = estimate(phasors().replace(values=values), window_s=10)
    assert [window.system_m is None for window in found.windows] == [False, True, False, False]
    assert found.system_m == pytest.approx(ROUND.m, rel=0.04)


def test_a_reversed_current_gives_no_estimate():
    values = phasors().values + np.array([0, 0, 0, 180])
    found = estimate(phasors().replace(values=values).between(0, 20))
    assert found.system_m is None
    assert any("current" in note and "G1" in note for note in found.notes)


def test_angles_against_their_mean_are_not_taken_for_absolute_ones():
    measured = measure(simulate(load_scenario("kundur-genrou-ambient")), PMU, 0)
    assert estimate(measured.recording).generators == pytest.approx(
        measured.truth.inertia, rel=0.04
    )
    relative = measure(simulate(load_scenario("kundur-genrou-ambient")), Sensors("phasors", 40), 0)
    lost = relative.recording.between(end=70).replace(common_angle=None)
    assert "phasors are not used" in estimate(lost).notes[0]
    assert "bus frequency" in estimate(lost).notes[1]
    with pytest.raises(gm.InputError, match="against the clock"):
        estimate(lost.select("*.V", "*.VA", "*.P", "*.Q"), nominal_hz=60)


def test_the_39_bus_systems_lossy_machines_come_right_from_a_file(tmp_path):
    measured = measure(simulate(load_scenario("ieee39-genrou-ambient")), PMU, 0)
    gm.write(measured.recording.select("G2.*", "G6.*"), tmp_path / "pmu.csv")
    sheets = tmp_path / "machines.toml"
    sheets.write_text("[G2]\nmva = 836\nra = 0.027\n[G6]\nmva = 1085.7\nra = 0.0615\n")
    outcome = gridmodes(
        "inertia", tmp_path / "pmu.csv", "--machines", sheets, "--window", "30", "--json"
    )
    true = {site: measured.truth.inertia[site] for site in ("G2", "G6")}
    assert json.loads(outcome.out)["generators"] == pytest.approx(true, rel=0.02)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[G1]\nra = 0.01", "mva is missing"),
        ("[G1]\nmva = 250\nxd = 1.8", "xd is no key"),
        ("[G1]\nmva = 250\nra = 0.3", "not in %"),
        ("[G1]\nmva = 250\nxq = 0.3\nxq1 = 0.6", "xq ≥ xq1"),
        ("[G1]\nmva = '250'", "positive number"),
        ("[G1]\nmva = 250\nkv = 400", "kv = 400"),
        ("[G7]\nmva = 250", "no such generator"),
        ("mva = 250", "no table"),
        ("[G1", "TOML"),
    ],
)
def test_a_bad_data_sheet_is_refused_with_its_cause(tmp_path, text, message):
    gm.write(phasors().between(0, 5), tmp_path / "pmu.csv")
    (tmp_path / "machines.toml").write_text(text)
    outcome = gridmodes("inertia", tmp_path / "pmu.csv", "--machines", tmp_path / "machines.toml")
    assert outcome.code == 2 and message in outcome.err


@pytest.mark.parametrize("samples", [0, 3, -4, 14])
def test_a_delay_between_power_and_speed_is_found_and_allowed_for(samples):
    grid = Grid()
    power, speed = grid.record(30, rate=120).select("G1.*").values.T
    values = np.column_stack([power, np.roll(speed, samples)])[20:-20:4]
    found = estimate(noisy(gm.Recording(values, 30, ["G1.P [MW]", "G1.speed [pu]"]), snr_db=30))
    assert found.system_m == pytest.approx(grid.truth["G1"], rel=0.04)
    assert len(found.notes) == (samples != 0)
    for note in found.notes:
        assert ("lags" if samples > 0 else "leads") in note
        assert float(note.split("by ")[1].split()[0]) == pytest.approx(abs(samples) / 0.12, abs=5)
