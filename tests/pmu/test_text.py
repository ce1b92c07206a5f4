"""Layouts of delimited text, what headers mean, and what is said of a file that cannot be read."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from gridmodes.pmu import InputError, read
from gridmodes.pmu.columns.names import name_columns
from support.exports import CLOCK, ringdown

TIMES = np.arange(120) / 30
VALUES = ringdown(TIMES, 0.05).round(3)[:, :2]


def text_file(folder, head, row, tail="", encoding="utf-8", start=CLOCK):
    """`row` may use n (its number), t (seconds), at (clock time), a and b (the two values)."""
    rows = [
        row.format(n=n, t=t, at=start + timedelta(seconds=t), a=a, b=b, **counts(t))
        for n, (t, (a, b)) in enumerate(zip(TIMES, VALUES, strict=True))
    ]
    path = folder / "event.csv"
    path.write_text("\n".join([head, *rows, tail]), encoding=encoding)
    return path


def counts(t):
    whole, part = divmod(round(t * 1e6), 10**6)
    days = 45426.5 + t / 86400
    return {"soc": 1715731198 + whole, "micros": part, "days": days, "datenum": days + 693960}


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("", "{t:.4f},{a},{b}"),
        ("", "{t:.4f}   {a}  {b}"),
        ("0,1,2", "{t:.4f},{a},{b}"),
        ("time,101,102", "{t:.4f},{a},{b}"),
        ("# time [s]  A.P [MW]  B.P [MW]", "  {t:.6e}  {a:.8E}  {b:.8E}"),
        ("Date Time A B", "{at:%Y-%m-%d %H:%M:%S.%f} {a} {b}"),
        ("sep=;\nt;A;B", "{t:.4f};{a};{b};"),
        ("Station,North\nRate,30\nStart,2024-05-14 23:59:58\nt,A,B", "{t:.4f},{a},{b}"),
        (",time,A,B", "{n},{t:.4f},{a},{b}"),
        ("Sample,A,B,Zeit", "{n},{a},{b},{t:.4f}"),
        ("x,A,B", "{t:.4f},{a},{b}"),
        ("Time,A,B", "{at:%m/%d/%Y  %I:%M:%S.%f\u202f%p},{a},{b}"),
        ("Timestamp,Clock,A,B", "{at},{n}0,{a},{b}"),
        ("Time,North,South\n,P [MW],P [MW]", "{t:.4f},{a},{b}"),
        ("Year,Month,Day,Hour,Minute,Second,A,B", "{at:%Y,%m,%d,%H,%M,%S.%f},{a},{b}"),
        ("Time,A,Time,B", "{at},{a},{at},{b}"),
        ("t,A,B", "{t:.4f} s, {a} MW, {b}MW"),
        ("SOC,FRACSEC,IDCODE,STAT,A,B", "{soc},{micros},7,0x0000,{a},{b}"),
        ("Time,Microseconds,A,B", "{at:%Y-%m-%d %H:%M:%S},{micros},{a},{b}"),
        ("Timestamp,Elapsed [s],A,B", "{at:%Y-%m-%d %H:%M},{t:.4f},{a},{b}"),
        ("Time,A,B", "{at:%M:%S.%f},{a},{b}"),
        ("Time,A,B", "{at:%d/%m/%Y %H.%M.%S.%f},{a},{b}"),
        ("Time,A,B", "{days:.10f},{a},{b}"),
        ("Time,A,B", "{datenum:.10f},{a},{b}"),
        ("Date,Time,A,B", "{at:%Y%m%d},{at:%H:%M:%S.%f},{a},{b}"),
        ("t,A,A Quality,B,B Quality,Comment", "{t:.4f},{a},Good,{b},Good,row {n}"),
        ("t,ID,Value", "{t:.4f},17,{a}\n{t:.4f},18,{b}"),
        ("t,Site,Signal,Value,Unit", "{t:.4f},N,P,{a},MW\n{t:.4f},N,Q,{b},Mvar"),
        ("PMU,t,P [MW],Status", "North,{t:.4f},{a},0\nSouth,{t:.4f},{b},0"),
    ],
)
def test_layouts(tmp_path, head, row):
    recording = read(text_file(tmp_path, head, row))
    assert recording.rate == 30
    np.testing.assert_allclose(recording.values, VALUES, rtol=1e-12)


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    "odd_row", ["{at},{a},{b}", '{at},"{a}",{b}', "{at}, {a},{b}\n", "{at},{a},{b},"]
)
def test_a_file_of_many_pieces_with_one_odd_row(tmp_path, monkeypatch, line_end, odd_row):
    monkeypatch.setattr("gridmodes.pmu.formats.splitting._PIECE_BYTES", 500)
    odd = text_file(tmp_path, "Time,A,B", odd_row).read_text(encoding="utf-8").split("\n2024")
    path = text_file(tmp_path, "Time,A,B", "{at},{a},{b}")
    rows = path.read_text(encoding="utf-8").split("\n2024")
    rows[70] = odd[70]
    path.write_text("\n2024".join(rows), encoding="utf-8", newline=line_end)
    np.testing.assert_array_equal(read(path).values, VALUES)


def test_long_form_tags_may_have_times_of_their_own(tmp_path):
    rows = [f"A,{t:.4f},{ringdown(np.array([t]))[0, 0]}" for t in TIMES]
    rows += [f"B,{t:.4f},{ringdown(np.array([t]))[0, 1]}" for t in TIMES + 0.011]
    (tmp_path / "long.csv").write_text("\n".join(["Tag,Time,Value", *rows]), encoding="utf-8")
    recording = read(tmp_path / "long.csv")
    assert recording.rate == 30
    np.testing.assert_allclose(recording.values, ringdown(recording.times)[:, :2], atol=0.01)


@pytest.mark.parametrize(
    ("header", "site", "kind", "unit"),
    [
        ("B7.V [pu]", "B7", "V", "pu"),
        ("b7.va [RAD]", "b7", "VA", "rad"),
        ("Gen North MW", "Gen North", "P", "MW"),
        ("North:MVAR", "North", "Q", "Mvar"),
        ("North Reactive Power", "North", "Q", ""),
        ("Line 3 Current Angle (deg)", "Line 3", "IA", "deg"),
        ("SUB_A:V1 Magnitude [V]", "SUB_A", "V", "V"),
        ("NorthVoltageAngle", "North", "VA", ""),
        ("VA [kV]", "", "V", "kV"),
        ("G1 Speed in rpm", "G1", "speed", "rpm"),
        ("Gen F MW", "Gen F", "P", "MW"),
        ("North ROCOF [Hz/s]", "North ROCOF", None, "Hz/s"),
        ("Apparent Power [MVA]", "Apparent Power", None, "MVA"),
        ("G1 mechanical power [MW]", "G1 mechanical power", None, "MW"),
        ("SPD 101[BUS 1 230.00]1", "101[BUS 1 230.00]1", "speed", "pu"),
        ("VOLT 101 [BUS 1 230.00]", "101 [BUS 1 230.00]", "V", "pu"),
        ("Fairfield Field Road MW", "Fairfield Field Road", "P", "MW"),
    ],
)
def test_a_header_gives_site_kind_and_unit(header, site, kind, unit):
    [channel] = name_columns([(header,)])
    assert (channel.site, channel.kind, channel.unit) == (site, kind, unit)


def test_powerfactory_columns_of_one_machine_share_its_site():
    headers = [("Net\\G1.ElmSym", "s:P1 in MW"), ("Net\\G1.ElmSym", "s:xspeed in p.u.")]
    assert [(c.site, c.kind) for c in name_columns(headers)] == [("G1", "P"), ("G1", "speed")]


def test_a_merged_header_cell_names_the_columns_to_its_right():
    headers = [("", "Time"), ("North", "P"), ("", "Q"), ("South", "P"), ("", "Q")]
    assert [c.name for c in name_columns(headers)][1:] == [
        "North P",
        "North Q",
        "South P",
        "South Q",
    ]


def test_a_current_typed_as_a_voltage_is_known_by_its_name_and_unit():
    headers = [("Time", "T", "sec"), ("L.IPM", "VPM", "kA"), ("L.IPA", "VPA", "DEG")]
    assert [c.kind for c in name_columns(headers)] == [None, "I", "IA"]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Città", "cp1252"), ("Северная подстанция", "cp1251"), ("東京変電所の電力", "cp932")],
)
def test_code_pages(tmp_path, name, encoding):
    path = text_file(tmp_path, f"t,{name} 1,{name} 2", "{t:.4f},{a},{b}", encoding=encoding)
    assert read(path).names[0] == f"{name} 1"


def test_an_encoding_can_be_stated(tmp_path):
    path = text_file(tmp_path, "t,Łódź,B", "{t:.4f},{a},{b}", encoding="cp1250")
    assert read(path, encoding="cp1250").names[0] == "Łódź"


@pytest.mark.parametrize(
    "spelling", ["1.748,5", "1 748,5", "1\u00a0748,5", "1,748.5", "1'748.5", "1.7485D+03"]
)
def test_spellings_of_a_number(tmp_path, spelling):
    np.testing.assert_array_equal(
        read(text_file(tmp_path, "t;A", f"{{n}};{spelling}"), rate=30).values, 1748.5
    )


def test_a_mark_that_could_be_either_is_told_and_can_be_stated(tmp_path):
    path = text_file(tmp_path, "Time;A", "{at};1,748")
    assert "read 1,748 as 1.748; if that is wrong, give --decimal" in read(path).notes
    assert read(path, decimal=".").values[0, 0] == 1748


def test_a_date_that_could_be_either_is_told_and_can_be_stated(tmp_path):
    path = text_file(
        tmp_path, "Time,A", "{at:%d/%m/%Y %H:%M:%S.%f},{a}", start=datetime(2024, 2, 1)
    )
    assert "--date-order" in read(path).notes[0]
    assert read(path, date_order="dmy").clock == datetime(2024, 2, 1)


def test_midnight_settles_the_date_order(tmp_path):
    start = datetime(2024, 2, 1, 23, 59, 58)
    assert (
        read(text_file(tmp_path, "Time,A", "{at:%d/%m/%Y %H:%M:%S.%f},{a}", start=start)).clock
        == start
    )


def test_the_end_of_daylight_saving_does_not_reorder_the_record(tmp_path):
    path = text_file(tmp_path, "Time,A,B", "{at},{a},{b}", start=datetime(2024, 10, 27, 2, 59, 58))
    path.write_text(path.read_text(encoding="utf-8").replace(" 03:", " 02:"), encoding="utf-8")
    np.testing.assert_array_equal(read(path).values, VALUES)


@pytest.mark.parametrize(
    ("name", "good", "other", "is_bad"),
    [
        ("Status", "0", "32768", True),
        ("STAT", "0", "2048", False),  # the trigger bit
        ("STAT", "0x0000", "0xC000", True),
        ("Quality", "192", "0", True),
        ("Quality", "Good", "Bad", True),
        ("Valid", "True", "False", True),
        ("Flag", "0", "1", True),
        ("Breaker status", "1", "0", False),
    ],
)
def test_status_columns(tmp_path, name, good, other, is_bad):
    path = text_file(tmp_path, f"t,A,B,{name}", "{t:.4f},{a},{b},<{n}>")
    text = path.read_text(encoding="utf-8")
    for n in range(len(TIMES)):
        text = text.replace(f"<{n}>", other if n in (50, 51) else good)
    path.write_text(text, encoding="utf-8")
    recording = read(path)
    assert recording.names == ("A", "B")
    assert (f"removed the samples of 2 rows flagged by {name}" in recording.notes) == is_bad


def test_a_footer_and_a_cut_last_line_are_skipped(tmp_path):
    for tail in ("4.0,70", "Total,84000,82800", "End of file"):
        recording = read(text_file(tmp_path, "t,A,B", "{t:.4f},{a},{b}", tail))
        np.testing.assert_array_equal(recording.values, VALUES)


@pytest.mark.parametrize(
    ("head", "row", "options", "message"),
    [
        ("A,B", "{a},{b}", {}, "no time column.*--rate"),
        ("Sample,A", "{n},{a}", {}, "no time column.*--rate"),
        ("t,A", "{n}0,{a}", {}, r"steps by 10.*time \[ms\].*--rate"),
        ("t,A,t,B", "{t},{a},1{t},{b}", {}, "columns 1 and 3 hold different times"),
        ("t,A,Time,B", "{t},{a},1{t},{b}", {}, "columns 1 and 3 hold different times"),
        ("A at,A,B at,B", "{at:%X.%f},{a},{at:23:58:%S.%f},{b}", {}, "hold different times"),
        ("Time (cycles),A", "{n},{a}", {}, "not stated to be in seconds.*--rate"),
        ("t,A", "{n}e-9,{a}", {}, "too little to be seconds"),
        ("t,A", "5,{a}", {}, "does not advance.*--rate"),
        ("t,A", "{t},{a}", {"rate": 60}, "give 30 samples/s, not 60"),
        ("t,A", "{t},{a}", {"rate": float("nan")}, "--rate must be a positive"),
        ("t,A", "{t},{a}", {"time_column": "when"}, "no column 'when'.*t, A"),
        ("t,A", "{t},{a}", {"encoding": "base64"}, "not a text encoding"),
        ("t,A", "{t},high", {}, "no column holds measurements"),
        ("t,A", "{t},", {}, "no channel has two readable values"),
        ("Dear reader", "some words", {}, "no rows of numbers"),
    ],
)
def test_bad_input_is_named_with_its_remedy(tmp_path, head, row, options, message):
    with pytest.raises(InputError, match=message):
        read(text_file(tmp_path, head, row), **options)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match=r"nothing\.csv: no such file"):
        read(tmp_path / "nothing.csv")
    with pytest.raises(InputError, match="holds no file"):
        read(tmp_path)


def test_times_can_be_ignored_or_chosen(tmp_path):
    path = text_file(tmp_path, "time,A,B,other", "{t},{a},{b},{n}.5")
    assert read(path, time_column="none", rate=60).rate == 60
    assert read(path, time_column="other").rate == read(path, time_column=4).rate == 1


@pytest.mark.parametrize(
    ("power", "speed", "site"),
    [
        ("G 1 Electrical Power in p.u.", "G 1 Rotor Speed in p.u.", "G 1"),
        ("Gen Bus 4 #1 MW Terminal", "Gen Bus 4 #1 Speed", "Gen Bus 4 #1"),
        ("Unit2 Real Power Output (MW)", "Unit2 Speed Deviation (pu)", "Unit2"),
        ("Pe3", "omega3", "3"),
    ],
)
def test_a_machines_power_and_speed_share_a_site(power, speed, site):
    channels = name_columns([["time"], [power], [speed]])[1:]
    assert [(c.site, c.kind) for c in channels] == [(site, "P"), (site, "speed")]
