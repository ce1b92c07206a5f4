"""COMTRADE as the standard has it, and as devices write it."""

from dataclasses import replace

import numpy as np
import pytest

from gridmodes.pmu import InputError, read
from support.comtrade import COUNT, START, VALUES, Comtrade, analog
from support.exports import CLOCK, NAMES, ringdown, write_comtrade

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SOUND = Comtrade()
MICROSECONDS = SOUND.stamps


@pytest.fixture
def load(tmp_path):
    def load(record=SOUND, options=None, **changes):
        return read(replace(record, **changes).save(tmp_path / "event.cfg"), **options or {})

    return load


def told(recording, phrase):
    return any(phrase in note for note in recording.notes)


def binary(kind="BINARY"):
    return {"kind": kind, "file_type": kind}


@pytest.mark.parametrize("kind", ["ASCII", "BINARY", "BINARY32", "FLOAT32"])
def test_a_sound_record_reads_as_the_comtrade_package_reads_it(tmp_path, kind):
    import comtrade

    record = replace(SOUND, digitals=("Breaker,,,0",) * 17, bits=np.ones((150, 17)), **binary(kind))
    path = record.save(tmp_path / "event.cfg")
    ours, theirs = read(path), comtrade.load(str(path), use_double_precision=True)
    np.testing.assert_allclose(ours.values.T, theirs.analog, rtol=1e-12)
    np.testing.assert_allclose(ours.times, theirs.time, atol=1e-9)
    assert (ours.clock, list(ours.names)) == (theirs.start_timestamp, theirs.analog_channel_ids)
    assert ours.notes == ("left out 17 digital channels",)


@pytest.mark.parametrize(
    "changes",
    [
        {"station": "Station,Recorder,2001"},
        {"station": ",,"},
        {"station": "Elm Creek, bay 2,Recorder,2013"},
        {"counts": "{total}.0, {analogs}.0a, {digitals} d,"},
        {"counts": "9,{analogs}A"},
        {"counts": "{total},{digitals}D,{analogs}A"},
        {"counts": "{total},{analogs},{digitals}"},
        {"mains": ""},
        {"rates": "1\n30", "stamps": 0 * MICROSECONDS},
        {"start": "14 May 2024,15:07:48.25"},
        {"start": "May 14 2024,15:07:48.25"},
        {"start": "20240514,150748.250"},
        {"kind": "BINARY32", "file_type": "BINARY"},
        {"kind": "FLOAT32", "file_type": "BINARY"},
        {"kind": "FLOAT32", "file_type": "BINARY32"},
        {"kind": "BINARY32", "file_type": "FLOAT32"},
        {"mains": None},
        {"mains": "50.000,"},
        {"rates": "1.0\n3.0E+01,1.5e2"},
        {"rates": "0\n30,150"},
        {"rates": "0"},
        {"rates": "1\n,"},
        {"rates": "1\n30,"},
        {"rates": "2\n30,100\n30,50"},
        {"rates": "1\n30,9000000000"},
        {"rates": "1\n30,149"},
        {"start": "14.05.2024, 15:07:48,25"},
        {"start": "14-May-24,15:07:48:250"},
        {"start": "2024-05-14T15:07:48.250"},
        {"start": "2024/05/14,03:07:48.25 PM"},
        {"start": "14/5/2024,15.07.48.250000"},
        {"start": "05/14/24,15:07:48.250", "station": "Station,Recorder", "tail": None},
        {"start": "14/05/2024,15:07:48.250000000"},
        {"start": "14/05/2024,15:07:48.250000000", "stamps": 1e3 * MICROSECONDS, "rates": "0"},
        {"file_type": " ascii "},
        {"file_type": None, "tail": None},
        {"file_type": None, "tail": None, "kind": "BINARY"},
        {"file_type": "BINARY"},
        {"tail": ""},
        {"tail": "0"},
        {"tail": "1.0\n-5h30,x\nB,3\n\x1a"},
        {"tail": "1000"},
        {"tail": None, "stamps": MICROSECONDS / 1000},
        {"stamps": 0 * MICROSECONDS},
        {"stamps": np.nan * MICROSECONDS},
        {"stamps": np.nan * MICROSECONDS, **binary()},
        {"stamps": 33333 * COUNT},
        {"stamps": 33 * COUNT, "tail": "1000"},
        {"stamps": MICROSECONDS // 1e5 * 1e5},
        {"stamps": MICROSECONDS.round() % 1e6},
        {"stamps": MICROSECONDS + 72500},
        {"stamps": MICROSECONDS + np.random.default_rng(0).uniform(0, 3000, 150)},
        {"stamps": np.where(COUNT == 70, 4e9, MICROSECONDS)},
        {"stamps": (1e3 * MICROSECONDS) % 2**32, "tail": "0.001", "rates": "0", **binary()},
        {"stamps": MICROSECONDS - 1e6, "rates": "0"},
        {"stamps": MICROSECONDS - 1e6, "rates": "0", **binary()},
        {"stamps": MICROSECONDS + 54_468_250_000, "rates": "0"},
        {"stamps": 2 * MICROSECONDS, "rates": "0", "tail": "0,5"},
        {"stamps": 0 * COUNT, "rates": "1\n30,000,150"},
        {"stamps": 0 * COUNT, "rates": "1\n60,300", "numbers": 2 * COUNT + 1},
        {"numbers": 0 * COUNT},
        {"numbers": COUNT % 64},
        {"numbers": COUNT + 5000},
        {"numbers": np.where(COUNT == 70, 9999, COUNT), "stamps": 0 * COUNT},
        {"analogs": tuple(line.rsplit(",", 3)[0] for line in SOUND.analogs)},
        {"analogs": tuple(line.split(",0,-")[0] + ",,,,,," for line in SOUND.analogs)},
        {"analogs": tuple(line.replace("1,1,P", "0,0,S") for line in SOUND.analogs)},
        {"analogs": tuple(line.replace(".P", ", bay 2.P") for line in SOUND.analogs)},
    ],
    ids=lambda changes: " ".join(k if np.ndim(v) else repr(v)[:30] for k, v in changes.items()),
)
def test_harmless_oddities_change_nothing(load, changes):
    recording = load(**changes)
    assert (recording.rate, recording.clock) == (30, START)
    np.testing.assert_allclose(recording.values, VALUES, rtol=1e-12)


@pytest.mark.parametrize("start", [",", "", "00/00/0000,00:00:00.000000", "soon", "1/1/24,25:61"])
def test_a_record_without_a_start_has_no_clock(load, start):
    recording = load(start=start)
    assert (recording.rate, recording.clock, len(recording.values)) == (30, None, 150)


def test_the_revision_or_the_user_settles_the_order_of_a_date(load):
    start = "01/02/2024,00:00:00.0"
    assert load(start=start).clock.month == 2
    assert load(start=start, station="Station,Recorder").clock.month == 1
    assert load(start=start, options={"date_order": "mdy"}).clock.month == 1


@pytest.mark.parametrize("shown_by", ["both", "numbers", "stamps", "numbers, against the stamps"])
def test_lost_frames_leave_their_places(load, shown_by):
    record = SOUND.rows((COUNT < 60) | (COUNT > 62))
    changes = {
        "both": {},
        "numbers": {"stamps": 0 * record.stamps},
        "stamps": {"numbers": COUNT[:147]},
        "numbers, against the stamps": {"stamps": MICROSECONDS[:147]},
    }[shown_by]
    recording = load(record, rates="1\n30,147", **changes)
    if "against" in shown_by:
        assert told(recording, "stamps and the sample numbers skip at different rows")
    else:
        np.testing.assert_allclose(recording.values, VALUES, atol=0.3)


@pytest.mark.parametrize(
    ("first", "rows"),
    [
        (1, np.r_[:50, 51, 50, 52:150]),
        (1, np.r_[:50, 60:70, 50:60, 70:150]),
        (1, np.r_[:80, 60:150]),
        (65500, np.r_[:35, 37:150]),
    ],
    ids=["swapped", "late", "sent again", "lost at the wrap"],
)
def test_without_stamps_the_sample_numbers_place_the_rows(load, first, rows):
    record = replace(SOUND, numbers=(first + COUNT) % 2**16, stamps=0 * COUNT).rows(rows)
    np.testing.assert_allclose(load(record).values, VALUES, atol=0.3)


@pytest.mark.parametrize("declared", [25, 33.333, 60, 29.9, 1 / 30])
def test_a_rate_that_the_stamps_contradict_is_told_and_can_be_chosen(load, declared):
    rates = f"1\n{declared},150"
    recording = load(rates=rates)
    assert recording.rate == 30
    assert told(recording, "the time stamps run at 30")
    assert load(rates=rates, options={"rate": declared}).rate == pytest.approx(declared)


@pytest.mark.parametrize("rates", ["2\n120,60\n10,150", "2\n120,60\n10,90"])
@pytest.mark.parametrize("stamped", [True, False])
def test_two_rates_by_last_sample_or_by_count(load, rates, stamped):
    times = np.r_[np.arange(60) / 120, 59 / 120 + np.arange(1, 91) / 10]
    stored = (100 * (ringdown(times) - 700)).round()
    recording = load(stored=stored, rates=rates, stamps=1e6 * times * stamped)
    assert recording.end == pytest.approx(times[-1], abs=0.06)
    np.testing.assert_allclose(recording.values, ringdown(recording.times), atol=0.3)


@pytest.mark.parametrize(
    ("kind", "mark"), [("ASCII", 99999), ("ASCII", np.nan), ("BINARY", -32768), ("FLOAT32", np.nan)]
)
def test_missing_values(load, kind, mark):
    stored = SOUND.stored.copy()
    stored[70, 1] = mark
    recording = load(stored=stored, options={"keep_suspect": True}, **binary(kind))
    assert recording.notes == ("filled 1 missing sample in East.P",)


@pytest.mark.parametrize("mark", [999999, 99999, -32768])
def test_other_marks_are_missing_unless_the_signal_comes_near_them(load, mark):
    stored = SOUND.stored + np.array([0, 0, mark - SOUND.stored[70, 2]])
    stored[70, 1] = mark
    wide = [line.replace("32767", "2000000") for line in SOUND.analogs]
    recording = load(stored=stored, analogs=wide, options={"keep_suspect": True})
    assert recording.notes == ("filled 1 missing sample in East.P",)


@pytest.mark.parametrize("zero", [0, 2**15 + 1, 50_000])
def test_sixteen_bits_under_a_range_without_a_sign(load, zero):
    lines = [f"{name},,,MW,0.01,{700 - zero / 100},0,0,65535,1,1,P" for name in "ABC"]
    recording = load(analogs=lines, stored=(SOUND.stored + zero).astype(int), **binary())
    np.testing.assert_allclose(recording.values[:, :2], VALUES[:, :2])


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace(b",", b";"),
        lambda text: text.replace(b",", b"\t"),
        lambda text: text.replace(b",", b"   "),
        lambda text: b"n,timestamp,A1,A2,A3\r\n" + text,
        lambda text: text.decode().encode("utf-16"),
    ],
    ids=["semicolons", "tabs", "spaces", "a header", "UTF-16"],
)
def test_data_that_an_editor_has_saved(tmp_path, saved):
    SOUND.save(tmp_path / "event.cfg").with_suffix(".dat").write_bytes(saved(SOUND.data()))
    np.testing.assert_allclose(read(tmp_path / "event.cfg").values, VALUES, rtol=1e-12)


@pytest.mark.parametrize("kind", ["ASCII", "BINARY"])
def test_data_that_end_early_or_are_padded(tmp_path, kind):
    record = replace(SOUND, **binary(kind))
    data = record.save(tmp_path / "event.cfg").with_suffix(".dat")
    data.write_bytes(record.data() + b"\x1a" + bytes(200))
    np.testing.assert_allclose(read(data).values, VALUES)
    data.write_bytes(record.data()[:1005])
    recording = read(data)
    np.testing.assert_allclose(recording.values, VALUES[: len(recording.values)])
    assert told(recording, f"end after {len(recording.values)} of the 150 samples declared")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"analogs": SOUND.analogs[:2], **binary()}, "do not fall into BINARY rows of 12 bytes"),
        ({"analogs": SOUND.analogs[:2]}, "5 values a row, where the configuration describes 4"),
        ({"analogs": SOUND.analogs * 2}, "5 values a row, where the configuration describes 8"),
        ({"counts": "2,2A,0D"}, "does not list that many"),
        ({"counts": "4,4A,0D"}, "does not list that many"),
        ({"analogs": (analog("P", "MW", scaling="0,01,700"),) * 3}, "stray commas"),
        ({"rates": "0", "stamps": 0 * COUNT}, "neither a rate nor time stamps; .*--rate"),
    ],
)
def test_a_configuration_that_does_not_fit_the_data_is_refused(load, changes, message):
    with pytest.raises(InputError, match=message):
        load(**changes)


POWER = VALUES[:, 0]
VOLTS = 345e3 / 3**0.5 * np.exp(1j * (COUNT / 10 + VALUES[:, 1] / 1000))
AMPS = np.conj(1e6 * POWER / VOLTS) / 3


@pytest.mark.parametrize(
    ("phases", "angle_unit"),
    [
        (("Pm", "Pa"), "deg"),
        (("+m", "+a"), "Rads"),
        (("m", "a"), ""),
        (("Am", "Aa"), "as its magnitude"),
        (("Pr", "Pi"), None),
        (("r", "i"), None),
        (("Magnitude", "Angle"), ""),
        (("P_real", "P_imag"), None),
        (("", ""), "deg"),
    ],
)
@pytest.mark.parametrize("names", [("North:V1", "North:I1"), ("North:Bus", "North:Line 7")])
def test_phasors_in_secondary_values(load, phases, angle_unit, names):
    if phases == ("", "") and "Bus" in names[0]:
        names = ("North voltage", "North current")
    lines, columns = [], []
    for name, unit, ratio, phasor in zip(names, "VA", (3000, 400), (VOLTS, AMPS), strict=True):
        units = (unit, unit if angle_unit in (None, "as its magnitude") else angle_unit)
        lines += [
            analog(name, u, phase, "1,0", f"{ratio},1,S")
            for u, phase in zip(units, phases, strict=True)
        ]
        polar = [np.abs(phasor) / ratio, np.angle(phasor, deg=angle_unit != "Rads")]
        columns += polar if angle_unit is not None else [phasor.real / ratio, phasor.imag / ratio]
    recording = load(analogs=lines, stored=np.transpose(columns))
    power = recording.values[:, [c.kind for c in recording.channels].index("P")]
    np.testing.assert_allclose(power, POWER, rtol=1e-6)


@pytest.mark.parametrize(
    ("size", "angle", "unit"),
    [("V1_m", "V1_a", ""), ("V1LPM", "V1LPA", "V"), ("V1 Mag", "V1 Angle", "V")],
)
def test_an_angle_known_by_its_name_alone_keeps_its_value(load, size, angle, unit):
    lines = [analog(n, u, "", "1,0", "3000,1,S") for n, u in [(size, "V"), (angle, unit)]]
    recording = load(analogs=lines, stored=VALUES[:, :2] / 10)
    assert [channel.kind for channel in recording.channels] == ["V", "VA"]
    np.testing.assert_allclose(recording.values, VALUES[:, :2] * [300, 0.1])


@pytest.mark.parametrize("order", ["Nr Sr Ni Si", "Nr Ni Sr Si", "Xr Nr Ni Sr Si"])
def test_parts_under_different_names_pair_with_their_own(load, order):
    sizes = {"N": POWER, "S": 2 * POWER, "X": 3 * POWER}
    halves, turn = order.split(), np.exp(1j * COUNT / 10)
    lines = [analog(f"{site} V{part}", "kV", part, "1,0") for site, part in halves]
    stored = [sizes[site] * (turn.real if part == "r" else turn.imag) for site, part in halves]
    recording = load(analogs=lines, stored=np.transpose(stored)).select("*magnitude")
    np.testing.assert_allclose(recording.values, np.c_[POWER, 2 * POWER])


@pytest.mark.parametrize("unit", ["Hz", "pu"])
def test_a_frequency_or_a_per_unit_value_stays_under_a_repeated_ratio(load, unit):
    recording = load(analogs=[analog(n, unit, "", "1e-5,50", "3000,1,S") for n in "ABC"])
    np.testing.assert_allclose(recording.values, 50, atol=0.05)


def test_the_phase_field_tells_the_sequences_of_one_name_apart(load):
    noise = np.random.default_rng(0).uniform(0, 180, (150, 4))
    phases = ["+m", "+a", "-m", "-a", "0m", "0a"]
    lines = [analog("North:V", "V" if "m" in p else "deg", p, "1,0") for p in phases]
    recording = load(analogs=lines, stored=np.c_[1e3 * POWER, VALUES[:, 1] / 10, noise])
    assert [channel.kind for channel in recording.channels] == ["V", "VA"]


@pytest.mark.parametrize(
    "line", ["East_PMUERR,,,0", "East:b15,SF,,0", "East Data valid,,,1", "East STAT bit 15,,,0"]
)
@pytest.mark.parametrize("kind", ["ASCII", "BINARY"])
def test_a_status_bit_removes_its_own_stations_samples(load, line, kind):
    bad = (COUNT >= 70) & (COUNT < 73)
    digitals = ("North:DTVLD,SF,,0", "West:DTVLD,SF,,0", line)
    bits = np.c_[0 * bad, COUNT < 20, bad ^ line.endswith("1")]
    stored = SOUND.stored + np.outer(bad, [0, 30, 0])
    recording = load(stored=stored, digitals=digitals, bits=bits, **binary(kind))
    assert told(recording, "filled 3 missing samples in East.P")
    np.testing.assert_allclose(recording.values, VALUES, atol=0.25)


@pytest.mark.parametrize("binary", [False, True])
def test_a_single_cff_file(tmp_path, binary):
    recording = read(write_comtrade(tmp_path / "event.cff", VALUES, 30, NAMES, binary=binary))
    np.testing.assert_allclose(recording.values, VALUES, rtol=1e-12)
    assert (recording.rate, recording.clock, recording.point_on_wave) == (30, CLOCK, False)


def test_secondary_values_become_primary_and_names_keep_their_accents(tmp_path):
    path = tmp_path / "event.cff"
    write_comtrade(path, VALUES[:, :1], 30, ["Estação [V]"], ratio="400,2,S", encoding="cp1252")
    recording = read(path)
    assert recording.names == ("Estação",)
    np.testing.assert_allclose(recording.values, 200 * VALUES[:, :1])
