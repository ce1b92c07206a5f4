"""`locate` on a ring of machines whose forcing is known, and on closed forms."""

import numpy as np
import pytest

import gridmodes as gm
from gridmodes.methods.forced.evidence import energy_over_time
from gridmodes.methods.forced.ring import ring_record
from gridmodes.methods.forced.terminals import terminals_of


@pytest.fixture(scope="module")
def exciter():
    return ring_record({("exciter", 3): (1.1, 8.0)})


def verdicts(recording, *arguments, **options):
    found = gm.locate(recording, *arguments, **options).oscillations
    return [(round(each.frequency_hz, 2), each.kind, each.source) for each in found]


def changed(recording, kind, change, header):
    """With each channel of one kind changed and renamed."""
    columns = [k for k, channel in enumerate(recording.channels) if channel.kind == kind]
    values, names = recording.values.copy(), [channel.header for channel in recording.channels]
    values[:, columns] = change(values[:, columns])
    for k in columns:
        names[k] = f"{recording.channels[k].site}.{header}"
    return gm.Recording(values, recording.rate, names)


def test_an_exciter_is_named_although_it_absorbs_energy(exciter):
    [found] = gm.locate(exciter).oscillations
    assert (found.kind, found.source, next(iter(found.sites))) == ("forced", "G3", "G3")
    assert found.sites["G3"].q_swing == pytest.approx(8, rel=0.02)
    assert found.sites["G3"].energy_flow < 0
    assert verdicts(exciter, "energy-flow") != [(1.1, "forced", "G3")]


def test_a_source_without_a_pmu_gets_no_name(exciter):
    [found] = gm.locate(exciter.select("G[1245].*")).oscillations
    assert (found.kind, found.source) == ("forced", None)
    assert "no measured site is the source" in found.verdict


def test_wrapped_current_phasors_will_do(exciter):
    v, angle, p, q, _ = exciter.values.reshape(-1, 5, 5).T
    angle = angle + 0.1 * exciter.times
    current = (p - 1j * q) / (230 * v * 3**0.5) * np.exp(1j * angle)
    series = [230 * v, np.angle(np.exp(1j * angle), True), abs(current), np.angle(current, True)]
    kinds = ("V [kV]", "VA [deg]", "I [kA]", "IA [deg]")
    names = [f"G{number}.{kind}" for kind in kinds for number in range(1, 6)]
    [found] = gm.locate(gm.Recording(np.vstack(series).T, 30, names)).oscillations
    assert found.source == "G3"
    assert found.sites["G3"].q_swing == pytest.approx(8, rel=0.02)


@pytest.mark.parametrize(
    ("change", "header"),
    [
        (lambda w: w, "speed [pu]"),
        (lambda w: w - 1, "speed"),
        (lambda w: 1800 * w, "speed [rpm]"),
        (lambda w: 377 * (w - 1), "speed [rad/s]"),
        (lambda w: 60 * w, "F [Hz]"),
        (lambda w: 6e4 * (w - 1), "F [mHz]"),
    ],
)
def test_a_speed_or_a_frequency_stands_in_for_the_angle(change, header):
    recording = ring_record({("governor", 2): (0.7, 60.0)}, duration_s=30)
    with_angles = gm.locate(recording).oscillations[0].sites["G2"].energy_flow
    recording = changed(recording.select("*.P", "*.Q", "*.V", "*.speed"), "speed", change, header)
    found = gm.locate(recording).oscillations[0]
    assert (found.kind, found.source) == ("undecided", "G2")
    assert found.sites["G2"].energy_flow == pytest.approx(with_angles, rel=0.15)


def test_angles_against_their_mean_are_noticed(exciter):
    relative = changed(exciter, "VA", lambda a: a - a.mean(axis=1, keepdims=True), "VA [rad]")
    assert "rotor speed stands in" in " ".join(gm.locate(relative).notes)
    assert "against a reference" in " ".join(gm.locate(relative.select("*.[PQV]", "*.VA")).notes)


def test_too_few_kinds_of_channel_detect_and_say_what_is_missing(exciter):
    location = gm.locate(exciter.select("*.P", "*.V"))
    [found] = location.oscillations
    assert (found.kind, found.source, found.sites) == ("forced", None, {})
    assert "G1 lacks Q, an angle" in found.reason


def test_a_multiple_is_a_harmonic_only_if_it_has_the_same_source():
    forcings = {("governor", 1): (0.3, 15.0), ("exciter", 1): (0.9, 4.0), ("exciter", 4): (1.8, 5)}
    first, second = gm.locate(ring_record(forcings)).oscillations
    assert (first.source, second.source) == ("G1", "G4")
    assert first.harmonics_hz == pytest.approx([0.9], abs=1e-3)


def test_gaps_and_a_dead_site_are_passed_over(exciter):
    values = exciter.values.copy()
    values[2000:2300], values[:, :5] = np.nan, np.nan
    assert verdicts(exciter.replace(values=values)) == [(1.1, "forced", "G3")]


def test_a_given_frequency_is_examined_whether_or_not_there_is_a_line(exciter):
    assert verdicts(exciter, frequency_hz=1.08) == [(1.1, "forced", "G3")]
    assert verdicts(exciter, frequency_hz=0.5) == [(0.5, "undecided", None)]


def test_the_energy_flow_is_that_of_a_damper():
    """P = D dθ/dt with θ = a sin ωt gives W = D a² ω² / 2."""
    times, speed = np.arange(6000) / 30, 2 * np.pi * 0.8
    signals = [
        1 + 0 * times,
        0.01 * np.sin(speed * times),
        2 * speed * np.cos(speed * times),
        0 * times,
    ]
    noise = 1e-4 * np.random.default_rng(0).normal(size=(6000, 4))
    recording = gm.Recording(np.array(signals).T + noise, 30, ["A.V", "A.VA", "A.P [MW]", "A.Q"])
    flow = 200 * 0.01**2 * speed**2 / 2
    [found] = gm.locate(recording).oscillations
    assert found.sites["A"].energy_flow == pytest.approx(flow, rel=1e-3)
    energy = energy_over_time(terminals_of(recording).signals, 0.8)[:, 0]
    assert (energy[4500] - energy[1500]) / 100 == pytest.approx(flow, rel=0.02)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda r: gm.locate(r.between(0, 3)), "too few"),
        (lambda r: gm.locate(r, frequency_hz=20), "cannot show 20 Hz"),
        (lambda r: gm.locate(r, "esi"), "not sources"),
        (lambda r: gm.analyse(r, "energy-flow"), "gridmodes locate"),
        (lambda r: gm.locate(r.values), "takes a Recording"),
    ],
)
def test_bad_input_is_refused(exciter, call, words):
    with pytest.raises(gm.InputError, match=words):
        call(exciter)


def test_a_locator_that_always_accuses_fails_its_check():
    class Accuser(gm.Locator):
        def locate(self, recording, frequency_hz=None):
            return [gm.Oscillation(0.45, "forced", "G2")]

    with pytest.raises(AssertionError, match="no forcing"):
        gm.check(Accuser())
