"""Times written as plain numbers, and which columns are signals of which kind."""

from datetime import datetime, timedelta
from io import StringIO

import numpy as np
import pandas as pd
import pytest

from gridmodes.pmu import InputError, read
from support.exports import ringdown

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

COUNT = np.arange(300)
TIMES = COUNT / 30
VALUES = ringdown(TIMES, 0.05).round(3)
SWING = (VALUES - 700) / 10
NOISE = np.random.default_rng(0).uniform(0, 1, (300, 4))
START = datetime(2024, 12, 31, 23, 59, 55, 200000)


def stamped(header, row, kept=COUNT, start=START):
    """`row` may use at (the clock time), ms, k (the frame in its second) and n (its number)."""
    lines = [f"{header},A,B" if header else ""]
    for n in kept:
        at = start + timedelta(seconds=n / 30)
        parts = {"ms": at.microsecond // 1000, "k": round(at.microsecond * 30e-6), "n": n}
        parts["days"] = (at.replace(microsecond=0) - datetime(1899, 12, 30)) / timedelta(days=1)
        cells = row.format(at=at, k1=parts["k"] + 1, soc=int(at.timestamp()), **parts)
        lines.append(f"{cells},{VALUES[n, 0]},{VALUES[n, 1]}")
    return read(StringIO("\n".join(lines)))


def of(columns, times=TIMES, **options):
    return read(pd.DataFrame({"time [s]": times, **columns}), **options)


def wrapped(degrees):
    return (degrees + 180) % 360 - 180


@pytest.mark.parametrize(
    ("header", "row", "dated"),
    [
        ("Time", "{at:%H%M%S.%f}", False),
        ("UTC", "{at:%H%M%S}{ms:03d}", False),
        ("hhmmss,ms", "{at:%H%M%S},{ms}", False),
        ("Date,Time", "{at:%Y%m%d,%H%M%S.%f}", True),
        ("Date,Time", "{at:%d.%m.%Y,%H%M%S.%f}", True),
        ("Timestamp", "{at:%Y%m%d%H%M%S}.{ms:03d}", True),
        ("Timestamp", "{at:%Y%m%d%H%M%S}{ms:03d}", True),
        ("Year,Month,Day,Hour,Minute,Second", "{at:%Y,%m,%d,%H,%M,%S.%f}", True),
        ("YYYY,MM,DD,hh,mm,ss,ms", "{at:%Y,%m,%d,%H,%M,%S},{ms}", True),
        ("yr,DOY,hr,min,sec,usec", "{at:%y,%j,%H,%M,%S,%f}", True),
        ("Tag,Monat,Jahr,Stunde,Minute,Sekunde", "{at:%d,%m,%Y,%H,%M,%S.%f}", True),
        ("Date,Hour,Min,Sec,Frame", "{at:%Y-%m-%d,%H,%M,%S},{k}", True),
        ("h,min,s", "{at:%H,%M,%S.%f}", False),
        ("", "{at:%Y,%m,%d,%H,%M,%S.%f}", True),
        ("Y,M,D,H,M,S", "{at:%y,%m,%d,%H,%M,%S.%f}", True),
        ("Year,Month,Day,Hour,Min,Sec", "{at:%Y,%b,%d,%H,%M,%S.%f}", True),
        ("Year,DOY,HHMM,Seconds", "{at:%Y,%j,%H%M,%S.%f}", True),
        ("Year,Month,Day,Time", "{at:%Y,%m,%d,%H:%M:%S.%f}", True),
        ("Year,Month,Day,Time", "{at:%Y,%m,%d,%H%M%S.%f}", True),
        ("Date,Time", "{at:%d%m%Y,%H%M%S.%f}", True),
        ("Timestamp", "{at:%y%m%d%H%M%S}.{ms:03d}", True),
        ("UTC", "{at:%H%M%S%f}", False),
        ("Time,Seconds", "{at:%F %H:%M,%S.%f}", True),
        ("Time", "{at:%Y:%j:%H:%M:%S.%f}", True),
        ("Time", "{at:%F %T}.{k:02d}", True),
        ("Time", "{at:%F %T}:{k:02d}", True),
        ("Time", "{at:%T}:{k:02d}", False),
        ("Time", "{at:%F %T}.{ms}", True),
    ],
)
def test_a_clock_in_plain_numbers(header, row, dated):
    recording = stamped(header, row)
    assert recording.rate == pytest.approx(30, rel=1e-4)
    np.testing.assert_array_equal(recording.values, VALUES[:, :2])
    expected = START if dated else START.replace(1970, 1, 1)
    assert abs(recording.clock - expected) < timedelta(milliseconds=4)


def test_seconds_within_the_minute_run_on_where_it_turns():
    recording = stamped("Seconds", "{at:%S.%f}")
    assert (recording.rate, recording.start) == (30, pytest.approx(55.2))
    np.testing.assert_array_equal(recording.values, VALUES[:, :2])


def test_seconds_that_only_look_packed_stay_seconds():
    for first in (0, 1030, 150700):
        recording = of({"A": VALUES[:, 0]}, first + TIMES)
        assert (recording.start, recording.clock) == (first, None)
    gapped = of({"A": VALUES[:, 0]}, 55 + TIMES + 40 * (COUNT >= 150))
    assert gapped.end == pytest.approx(95 + TIMES[-1])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time,Frame", "{at:%F %T},{k}"),
        ("Time,Sample in second", "{at:%F %T},{k1}"),
        ("SOC,x", "{soc},{k}"),
        ("Timestamp,Frame", "{days:.10f},{k}"),
        ("Time,TimeCode", "{at:%F %T},{at:%f}"),
        ("Time,FrameCount", "{at:%F %T},1{n:04d}"),
    ],
)
@pytest.mark.parametrize("direction", [1, -1])
def test_whole_seconds_with_a_frame_index_show_which_frames_were_lost(header, row, direction):
    recording = stamped(header, row, np.delete(COUNT, [40, 41, 100, 113, 200])[::direction])
    assert (recording.rate, recording.clock.microsecond) == (30, pytest.approx(2e5, abs=100))
    np.testing.assert_allclose(recording.values, VALUES[:, :2], atol=0.3)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("IRIG-B", TIMES % 1),
        ("GPS time code", 1e3 * (TIMES % 1)),
        ("tc", (1e6 * (TIMES % 1)).round()),
        ("x", COUNT % 30),
        ("x", (65500 + COUNT) % 65536),
        ("North Frame_Cnt", 2 * COUNT),
        ("NumSats", 8 + COUNT // 70),
        ("GPS satellites in view", 8 + (3 * NOISE[:, 0]).round()),
        ("PMU 2 SV count", 8 + COUNT // 70),
        ("GPS", 8 + (3 * NOISE[:, 0]).round()),
        ("HDOP", 1 + NOISE[:, 0]),
        ("CRC", (65535 * NOISE[:, 0]).round()),
        ("Arrival time", 1.7e9 + TIMES + NOISE[:, 0] / 100),
        ("Bytes", np.cumsum(40 + (9 * NOISE[:, 0]).round())),
    ],
)
def test_what_describes_the_frames_is_no_signal(name, values):
    assert of({"A": VALUES[:, 0], name: values}).names == ("A",)


def test_signals_that_look_like_counters_stay():
    columns = {"Satellite Road MW": VALUES[:, 0], "x": VALUES[:, 1].round(), "y": 7.0 * COUNT % 360}
    columns |= {"Leap Hill": VALUES[:, 2], "Bus voltage": 230.0 + COUNT // 20}
    columns |= {"S": VALUES[:, 0] + 9}  # the apparent power, not seconds
    assert of(columns).names == tuple(columns)


def phasor(name, size, angle):
    return {name.format(part="Mag"): size, name.format(part="Ang") + " [deg]": wrapped(angle)}


@pytest.mark.parametrize(
    ("positive", "minor"),
    [
        ("{site} V1 {part}", "{site} V2 {part}"),
        ("{site}:V+ {part}", "{site}:V- {part}"),
        ("{site}_U1_{part}", "{site}_3U0_{part}"),
        ("{site}V1{part}", "{site}V0{part}"),
        ("{site} Voltage {part}", "{site} Negative Sequence Voltage {part}"),
        ("{site} V Pos Seq {part}", "{site} V ZeroSeq {part}"),
        ("{site} VPOS {part}", "{site} VNEG {part}"),
        ("{site}_VP_{part}", "{site}_VZ_{part}"),
    ],
)
def test_minor_sequences_stay_out_of_the_analysis_and_of_the_reference(positive, minor):
    main, others = {}, {}
    for k, site in enumerate(["North", "South"]):
        here = {"site": site, "part": "{part}"}
        main |= phasor(positive.format(**here), VALUES[:, k], SWING[:, k] + 25 * TIMES)
        others |= phasor(minor.format(**here), 1 + NOISE[:, k], 360 * NOISE[:, 2 + k])
    expected, found = of(main), of(main | others)
    np.testing.assert_array_equal(found.values, expected.values)
    assert any("zero-sequence" in note for note in found.notes)
    assert of(main | others, channels="*").names == expected.names
    name = next(iter(others))
    asked = of(main | others, channels=[name, expected.names[1]])
    np.testing.assert_array_equal(asked.values, np.c_[expected.values[:, 1], others[name]])


@pytest.mark.parametrize(
    "sizes",
    [
        {"V1": 1, "V2": 0.98},
        {"V1 [kV]": 230, "V2 [kV]": 13.8},
        {"V1 [kV]": 500, "V2 [kV]": 13.8},
        {"V1 [kV]": 500, "V2 [kV]": 13.8, "V3 [kV]": 500},
        {"North V1 [kV]": 230, "South V2 [kV]": 0.4},
        {"V1 [V]": 230e3, "V2 [kV]": 230},
    ],
)
def test_the_voltage_of_bus_2_is_no_negative_sequence(sizes):
    columns = {name: size * VALUES[:, k] / 700 for k, (name, size) in enumerate(sizes.items())}
    assert len(of(columns).names) == len(sizes)


@pytest.mark.parametrize(
    ("other", "values", "unit"),
    [
        ("B angle", wrapped(SWING[:, 1] + 25 * TIMES), "deg"),
        ("B angle", SWING[:, 1] + 30, "deg"),
        ("B angle [deg]", SWING[:, 1], "deg"),
        ("B angle", np.radians(wrapped(SWING[:, 1] + 25 * TIMES)), "rad"),
        ("B angle", SWING[:, 1] / 10, "rad"),
    ],
)
def test_an_angle_near_zero_takes_the_unit_of_the_others(other, values, unit):
    recording = of({"A angle": SWING[:, 0] / 2, other: values})
    assert [channel.unit for channel in recording.channels] == [unit, unit]


@pytest.mark.parametrize(("unit", "turn"), [("deg", 360), ("rad", 2 * np.pi)])
def test_a_lone_angle_near_zero_takes_the_unit_in_which_it_turns_at_the_frequency(unit, turn):
    turns, hertz = 2e-3 * np.sin(4 * TIMES), 60 + 8e-3 * np.cos(4 * TIMES)
    recording = of({"North angle": turn * turns, "North frequency [Hz]": hertz})
    assert recording.channels[0].unit == unit


@pytest.mark.parametrize("names", [("V1r", "V1i"), ("V1_re", "V1_im")])
def test_real_and_imaginary_parts_by_their_endings(names):
    phasor = VALUES[:, 0] * np.exp(1j * SWING[:, 1] / 10)
    recording = of(dict(zip(names, (phasor.real, phasor.imag), strict=True)))
    assert [channel.kind for channel in recording.channels] == ["V", "VA"]
    np.testing.assert_allclose(recording.values[:, 0], VALUES[:, 0])


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["B7_V_M", "B7_V_A"], [("B7_V_M", "V", ""), ("B7_V_A", "VA", "deg")]),
        (["L.I1.m [A]", "L.I1.a"], [("L.I1.m", "I", "A"), ("L.I1.a", "IA", "deg")]),
        (["V1m", "V1a"], [("V1m", "V", ""), ("V1a", "VA", "deg")]),
        (["V1LPM", "V1LPA"], [("V1LPM", "V", ""), ("V1LPA", "VA", "deg")]),
        (["V (A)", "V (B)"], [("V (A)", "V", ""), ("V (B)", "V", "")]),
        (["N [Frequency]", "S [MW]"], [("N [Frequency]", "F", ""), ("S", "P", "MW")]),
        (["V [A]", "V [B]"], [("V [A]", "V", ""), ("V [B]", "V", "")]),
        (["w[gen]", "Te[Nm]"], [("w[gen]", "speed", ""), ("Te", None, "Nm")]),
        (["P[G1] [MW]", "P[MW]"], [("P[G1]", "P", "MW"), ("P", "P", "MW")]),
        (["omega [f]", "omega [q]"], [("omega [f]", "speed", ""), ("omega [q]", "speed", "")]),
    ],
)
def test_endings_and_brackets(names, expected):
    recording = of(dict(zip(names, VALUES.T / 10, strict=False)))
    assert [(c.name, c.kind, c.unit) for c in recording.channels] == expected


@pytest.mark.parametrize(
    ("site", "kilovolts", "factor"),
    [
        ("North 230 kV", 133, 3),
        ("NORTH_230", 133, 3),
        ("North 400kV", 231, 3),
        ("North L-N", 133, 3),
        ("North 132kV", 133, 3**0.5),
        ("North 66kV", 64, 3**0.5),
    ],
)
def test_a_name_tells_line_to_neutral_values(site, kilovolts, factor):
    sizes = {"V [kV]": kilovolts, "I [kA]": VALUES[:, 0] / kilovolts / factor}
    angles = {"VA [deg]": SWING[:, 0], "IA [deg]": SWING[:, 0]}
    recording = of({f"{site}.{name}": values for name, values in (sizes | angles).items()})
    np.testing.assert_allclose(recording.select("*.P").values[:, 0], VALUES[:, 0])


@pytest.mark.parametrize(("rate", "mains"), [(120, 50), (100, 60), (240, 60), (2000, 50)])
@pytest.mark.parametrize("name", ["VA", "Ia [kA]", "x"])
def test_a_waveform_among_phasors_is_left_out(rate, mains, name):
    times = np.arange(3 * rate) / rate
    wave = np.sin(2 * np.pi * mains * times + 0.3) * (times > 1.5)
    recording = of({name: wave, "G1.P [MW]": ringdown(times)[:, 0]}, times)
    assert (recording.names, recording.point_on_wave) == (("G1.P",), False)


def test_waveforms_beside_a_battery_voltage_are_still_refused():
    times = np.arange(1000) / 1000
    with pytest.raises(InputError, match="point-on-wave"):
        of({"VA": np.sin(314 * times), "Battery [V]": 110 + times}, times).require_phasors()


@pytest.mark.parametrize("summary", ["Min,1,2\nMax,3.5,4", "Average:,1,2\nStd. dev.,n/a,4\n"])
@pytest.mark.parametrize("order", ["{summary}\ns,MW,kV", "s,MW,kV\n{summary}"])
def test_a_units_row_above_or_below_summary_rows(summary, order):
    rows = pd.DataFrame(VALUES[:, :2], TIMES).to_csv(header=False)
    recording = read(StringIO(f"Time,A,B\n{order.format(summary=summary)}\n{rows}"))
    assert [channel.header for channel in recording.channels] == ["A [MW]", "B [kV]"]
    np.testing.assert_array_equal(recording.values, VALUES[:, :2])


@pytest.mark.parametrize("rate", [10, 15, 30])
def test_the_brisk_first_samples_of_a_ringdown_are_no_outliers(rate):
    times = np.arange(20 * rate) / rate
    for hertz, damping, noise in [(1.4, 0.08, 1e-3), (1.4, 0.08, 0), (2, 0.1, 1e-3), (0.9, 0.2, 0)]:
        pole = 2 * np.pi * hertz * (1j - damping)
        for phase in np.arange(0, np.pi, 0.3):
            values = np.exp(pole * times + 1j * phase).real
            values += np.random.default_rng(0).normal(0, noise, len(times))
            assert of({"A": values}, times).notes == (), (hertz, damping, noise, phase)


def test_a_row_of_totals_is_no_frame():
    rows = [f"2024-05-14 15:07:{n // 30:02d},{n % 30},{VALUES[n, 0]}" for n in COUNT]
    recording = read(StringIO("\n".join(["Time,Frame,A", *rows, "Total,4350,210000"])))
    assert (recording.rate, len(recording.values)) == (30, 300)


@pytest.mark.parametrize("spelling", ["({})", "{}-"])
def test_negative_numbers_as_a_spreadsheet_shows_them(spelling):
    values = VALUES[:, :2] - [700, 900]
    cells = [[spelling.format(-x) if x < 0 else str(x) for x in row] for row in values]
    text = pd.DataFrame(cells, TIMES, ["A", "B"]).to_csv(index_label="Time")
    np.testing.assert_allclose(read(StringIO(text)).values, values)


def test_padding_and_loose_accents_change_no_tag():
    tags = ["Nord MW", "Ni\u0302va\u0308"]
    rows = [
        f"{tags[c]}{chr(0) * int(n == 7)},{TIMES[n]},{VALUES[n, c]}" for n in COUNT for c in (0, 1)
    ]
    recording = read(StringIO("\n".join(["Tag,Time,Value", *rows])))
    assert [channel.kind for channel in recording.channels] == ["P", None]
    np.testing.assert_array_equal(recording.values, VALUES[:, :2])
