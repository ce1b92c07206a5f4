"""Lists, folders, archives and pipes, and exports that were joined into one file."""

import bz2
import gzip
import io
import lzma
import os
import tarfile
import threading
import zipfile
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from gridmodes.pmu import InputError, read
from support.comtrade import COUNT, START, Comtrade
from support.exports import NAMES, ringdown

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TIMES = np.arange(300) / 30
VALUES = ringdown(TIMES, 0.05).round(3)
EARLY, LATE, ALL = slice(0, 140), slice(140, 300), slice(None)


def export(rows=ALL, columns=(0, 1, 2), names=None, times=TIMES, values=VALUES, **spelling):
    """CSV with clock times. `spelling` may give `start`, `stamp` and `header`."""
    start, stamp = spelling.get("start", START), spelling.get("stamp", "%Y-%m-%d %H:%M:%S.%f")
    lines = [spelling.get("header", ",".join(["Time", *(names or [NAMES[c] for c in columns])]))]
    lines += [
        ",".join([(start + timedelta(seconds=t)).strftime(stamp), *map(str, row[list(columns)])])
        for t, row in zip(times[rows], values[rows], strict=True)
    ]
    return "".join(f"{line}\n" for line in lines if line is not None).encode()


def saved(folder, **files):
    paths = [folder / f"{name.replace('__', '/')}.csv" for name in files]
    for path, content in zip(paths, files.values(), strict=True):
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content)
    return paths


def zipped(method=zipfile.ZIP_DEFLATED, **members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def tarred(**members):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:gz") as archive:
        for name, content in members.items():
            (entry := tarfile.TarInfo(name)).size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return packed.getvalue()


def assert_whole(recording, values=VALUES):
    assert (recording.rate, recording.clock.replace(tzinfo=None)) == (30, START)
    np.testing.assert_allclose(recording.values, values, rtol=1e-12)


def told(recording, phrase):
    return any(phrase in note for note in recording.notes)


HALVES = {"b.csv": export(LATE), "a.csv": export(EARLY)}
CLUTTER = {"README.txt": b"Event 3, 14 May\n", "plot.png": b"\x89PNG", "__MACOSX/._a.csv": b"\0"}


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(export()),
        gzip.compress(export(EARLY)) + gzip.compress(export(LATE)),
        bz2.compress(export()),
        lzma.compress(export()),
        zipped(**HALVES, **CLUTTER),
        zipped(**{"../../a.csv": export(EARLY), "/x/b.csv.gz": gzip.compress(export(LATE))}),
        zipped(**{"inner.zip": zipped(**HALVES)}),
        tarred(**HALVES),
    ],
    ids=["gz", "two gz", "bz2", "xz", "zip", "zip with paths", "zip in zip", "tar.gz"],
)
def test_an_archive_is_known_by_its_content_and_leaves_nothing_behind(
    tmp_path, monkeypatch, content
):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (tmp_path / "event").write_bytes(content)
    assert_whole(read(tmp_path / "event"))
    assert_whole(read(io.BytesIO(content)))
    assert [path.name for path in tmp_path.iterdir()] == ["event"]


def test_a_folder_passes_over_what_is_no_recording_but_not_a_damaged_one(tmp_path):
    saved(tmp_path, a=export(EARLY), b=export(LATE), notes=b"name,bay\nNorth,east\n")
    saved(tmp_path, ratings=b"bay,MVA\nNorth,900\nEast,750\nSouth,820\n")
    (tmp_path / "plot.png").write_bytes(b"")
    recording = read(tmp_path)
    assert_whole(recording)
    assert told(recording, "passed over notes.csv")
    assert told(recording, "passed over plot.png")
    (tmp_path / "c.csv.gz").write_bytes(gzip.compress(export())[:900])
    with pytest.raises(InputError, match=r"c\.csv\.gz: .*cut short"):
        read(tmp_path)


def test_a_comtrade_pair_is_read_once_however_it_is_given(tmp_path):
    record = Comtrade()
    members = {"r/E.CFG": record.configuration().encode(), "r/E.DAT": record.data()}
    (tmp_path / "pair.zip").write_bytes(zipped(**members))
    (tmp_path / "e.cfg").write_bytes(members["r/E.CFG"])
    (tmp_path / "e.dat.gz").write_bytes(gzip.compress(record.data()))
    for source in ("pair.zip",), ("e.cfg",), ("e.dat.gz", "e.cfg"):
        recording = read([tmp_path / name for name in source])
        assert (recording.values.shape, recording.notes) == ((150, 3), ())


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="there are no named pipes here")
def test_a_named_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[export()], daemon=True).start()
    assert_whole(read(tmp_path / "pipe"))


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, "zip"])
def test_what_unpacks_past_the_limit_is_refused_long_before_it(tmp_path, monkeypatch, pack):
    monkeypatch.setattr("gridmodes.pmu.limits.MAX_BYTES", 2**25)
    monkeypatch.setattr("gridmodes.pmu.sources.archives._TRIAL_BYTES", 2**20)
    zeros, written = bytes(2**20), []
    bomb = zipped(**{"a.csv": zeros * 40}) if pack == "zip" else pack(zeros) * 200
    (tmp_path / "bomb").write_bytes(bomb)

    def counted(stream):
        while chunk := stream.read(2**20):
            written.append(len(chunk))
            yield chunk

    monkeypatch.setattr("gridmodes.pmu.sources.archives.chunks_of", counted)
    with pytest.raises(InputError, match="over the limit"):
        read(tmp_path / "bomb")
    assert sum(written) <= 2**22


LATER_FILES = {
    "columns in another order": export(LATE, (2, 0, 1)),
    "an overlap": export(slice(100, 300)),
    "an overlap, in milliseconds": export(slice(100, 300), times=TIMES.round(3)),
    "newest first": export(slice(299, 139, -1)),
    "upper case": export(LATE).upper(),
    "in kilowatts": export(LATE, values=1000 * VALUES).replace(b"[MW]", b"[kW]"),
    "semicolons": export(LATE).replace(b",", b";").replace(b".", b",").replace(b",P", b".P"),
    "a title, and a byte-order mark": b"\xef\xbb\xbfExport 2\n\n" + export(LATE, (1, 0, 2)),
    "summary rows": export(LATE, (1, 0, 2)).replace(b"\n", b"\nMin,1,2,3\nMax,4,5,6\n", 1),
    "no header": export(LATE, header=None),
}


@pytest.mark.parametrize("way", LATER_FILES)
def test_files_that_follow_each_other_are_joined_also_within_one_file(tmp_path, way):
    late, early, both = saved(
        tmp_path, a=LATER_FILES[way], b=export(EARLY), c=export(EARLY) + LATER_FILES[way]
    )
    assert_whole(read([early, late]))
    assert_whole(read(both))
    assert sorted(read([late, early]).names) == ["East.P", "North.P", "South.P"]


@pytest.mark.parametrize("cut", [3, 140, 297])
@pytest.mark.parametrize("ending", [b"\n", b"", b"\nEnd of file\n\n"])
def test_a_second_header_counts_wherever_it_stands(tmp_path, cut, ending):
    text = export(slice(cut)).rstrip() + ending + export(slice(cut, None), (1, 2, 0))
    assert_whole(read(*saved(tmp_path, a=text)))


def test_a_second_header_of_numbers_or_in_a_sheet(tmp_path):
    text = export(EARLY, names=["7", "8", "9"]) + export(LATE, (1, 0, 2), ["8", "7", "9"])
    assert_whole(read(*saved(tmp_path, a=text)))
    rows = [line.split(",") for line in text.decode().splitlines()]
    pd.DataFrame(rows).to_excel(tmp_path / "a.xlsx", header=False, index=False)
    assert_whole(read(tmp_path / "a.xlsx"))


def test_a_header_on_every_page_and_a_comment_between_rows(tmp_path):
    pages = [export(slice(first, first + 10)) for first in range(0, 300, 10)]
    pages[7] += b"# time sync lost, resuming\n"
    assert_whole(read(*saved(tmp_path, a=b"".join(pages))))


@pytest.mark.parametrize("header", ["Time,P [MW]", None])
@pytest.mark.parametrize("offset", [0, 0.5 / 30])
def test_two_pmus_joined_by_cat_stay_apart(tmp_path, header, offset):
    other = ringdown(TIMES + offset)
    second = export(ALL, [2], times=TIMES + offset, values=other, header=header)
    recording = read(*saved(tmp_path, a=export(ALL, [0], ["P [MW]"]) + second))
    assert (recording.rate, recording.names) == (30, ("a part 1 P", "a part 2 P"))
    np.testing.assert_allclose(
        recording.values,
        ringdown(recording.times + recording.clock.microsecond / 1e6 - 0.25)[:, ::2],
        atol=0.2,
    )


def test_pmus_whose_rows_cannot_be_told_apart_are_refused(tmp_path):
    north, south = (export(ALL, [c], header=None).splitlines(True) for c in (0, 2))
    merged = b"".join(row for pair in zip(north, south, strict=True) for row in pair)
    in_turns = b"".join(north[:150] + south[:150] + north[150:] + south[150:])
    for path in saved(tmp_path, merged=merged, in_turns=in_turns):
        with pytest.raises(InputError, match="several PMUs' exports"):
            read(path)


def test_rows_merged_by_times_that_differ_give_a_warning(tmp_path):
    times = np.arange(300) / 60
    values = np.where(np.arange(300) % 2, *ringdown(times, 0.05).T[::2])[:, None]
    assert told(read(*saved(tmp_path, a=export(ALL, [0], None, times, values))), "rows alternate")


@pytest.mark.parametrize("pattern", ["pmu{p}_{n}", "{n}_pmu{p}", "pmu{p}__{n}"])
def test_pmus_with_one_header_are_followed_by_their_files_names(tmp_path, pattern):
    files = {
        pattern.format(p=pmu, n=number): export(rows, [pmu], ["P [MW]"])
        for number, rows in [(1, EARLY), (2, LATE)]
        for pmu in range(3)
    }
    saved(tmp_path, **files)
    assert_whole(read(tmp_path))


def test_files_that_could_continue_either_pmu_are_refused(tmp_path):
    parts = [export(rows, [pmu], ["P"]) for rows in (EARLY, LATE) for pmu in (0, 1)]
    with pytest.raises(InputError, match="could continue a or b"):
        read(saved(tmp_path, **dict(zip("abcd", parts, strict=True))))


def test_a_file_for_each_signal_gives_the_signal_its_name(tmp_path):
    files = {f"{site} MW": export(ALL, [c], ["Value"]) for c, site in enumerate("ABC")}
    recording = read(saved(tmp_path, **files))
    assert_whole(recording)
    assert [(c.site, c.kind) for c in recording.channels] == [(site, "P") for site in "ABC"]


@pytest.mark.parametrize(("rate", "delay"), [(30, 2), (60, -1 / 60), (50, 0.013), (120, 1.5)])
def test_pmus_are_aligned_on_their_clocks_across_zones_and_rates(tmp_path, rate, delay):
    times = delay + np.arange(10 * rate) / rate
    zoned = {"start": START + timedelta(hours=2), "stamp": "%Y-%m-%dT%H:%M:%S.%f+02:00"}
    paths = saved(
        tmp_path,
        north=export(ALL, [0], values=ringdown(TIMES + 1), stamp="%Y-%m-%dT%H:%M:%S.%fZ"),
        south=export(ALL, [2], times=times, values=ringdown(times + 1), **zoned),
    )
    recording = read(paths)
    assert (recording.rate, recording.clock) == (30, START)
    both = recording.between(2, 9.9)
    np.testing.assert_allclose(both.values, ringdown(both.times + 1)[:, ::2], atol=2e-3)


def test_comtrade_records_are_aligned_by_their_time_codes(tmp_path):
    west = Comtrade(tail="1\n-5h30,x", start="14/05/2024,09:37:49.25", stamps=COUNT * 1e6 / 30)
    west = replace(west, analogs=[line.replace(".P", " 2.P") for line in west.analogs])
    recording = read(
        [Comtrade(tail="1\n0,0").save(tmp_path / "a.cfg"), west.save(tmp_path / "b.cfg")]
    )
    np.testing.assert_array_equal(recording.values[:150, :3], recording.values[30:, 3:])


def test_the_angles_of_different_files_share_one_reference(tmp_path):
    swing = (VALUES - 700) / 10
    angles = (swing + 100 + 25 * TIMES[:, None] + 180) % 360 - 180
    paths = saved(
        tmp_path,
        a=export(slice(0, 299), [0], ["A.VA [deg]"], values=angles),
        b=export(slice(1, 300), [1, 2], ["B.VA [deg]", "C.VA [deg]"], values=angles),
    )
    expected = swing - swing.mean(axis=1, keepdims=True)
    found = read(paths).values
    np.testing.assert_allclose(found - found[:, :1], (expected - expected[:, :1])[1:-1], atol=1e-9)
    np.testing.assert_allclose(np.diff(found[:, 1:].sum(axis=1) + found[:, 0]), 0, atol=2)


@pytest.mark.parametrize("stamp", ["%H:%M:%S.%f", "%H%M%S.%f"])
def test_times_of_day_run_on_from_file_to_file(tmp_path, stamp):
    for hour in (15, 23):
        start = datetime(2024, 5, 14, hour, 59, 55)
        parts = [export(rows, start=start, stamp=stamp) for rows in (slice(150), slice(150, None))]
        np.testing.assert_array_equal(read(saved(tmp_path, a=parts[0], b=parts[1])).values, VALUES)


def test_the_next_days_file_shows_the_order_of_day_and_month(tmp_path):
    spelling = {"start": datetime(2024, 5, 10, 23, 59, 55), "stamp": "%d/%m/%Y %T.%f"}
    early, late = (export(rows, **spelling) for rows in (slice(150), slice(150, None)))
    recording = read(saved(tmp_path, a=early, b=late))
    assert recording.clock == spelling["start"]
    np.testing.assert_array_equal(recording.values, VALUES)


def test_frames_and_files_without_times_follow_in_the_order_given():
    frames = [pd.DataFrame(VALUES[rows], columns=NAMES) for rows in (EARLY, LATE)]
    np.testing.assert_array_equal(read(frames, rate=30).values, VALUES)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (export(ALL, [1], start=START + timedelta(hours=1)), "3590.* s after .*time zones"),
        (b"t,X\n0,1\n0.1,2\n0.2,4\n", "a has dates and b has times in seconds"),
        (export(LATE, [0], ["North.P [pu]"], start=START + timedelta(seconds=9)), "in pu in b"),
    ],
)
def test_files_that_are_not_one_recording_are_refused(tmp_path, other, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, a=export(ALL, [0]), b=other))


@pytest.mark.parametrize(
    ("hour", "stamp", "closed"),
    [
        (datetime(2024, 3, 31, 2), "%F %T.%f", True),  # Europe
        (datetime(2024, 3, 10, 2), "%F %T.%f", True),  # North America
        (datetime(2024, 3, 31, 2), "%FT%T.%fZ", False),
        (datetime(2024, 3, 31, 2), "%F %T.%f UTC", False),
        (datetime(2024, 3, 31, 14), "%F %T.%f", False),
        (datetime(2024, 5, 14, 2), "%F %T.%f", False),
        (datetime(2024, 5, 14, 14), "%T.%f", False),
    ],
)
def test_a_missing_hour_is_a_gap_unless_clocks_change_then(tmp_path, hour, stamp, closed):
    times = TIMES - 5 + 3600 * (np.arange(300) >= 150)
    recording = read(*saved(tmp_path, a=export(times=times, start=hour, stamp=stamp)))
    assert recording.end == pytest.approx(TIMES[-1] + 3600 * (not closed))


@pytest.mark.parametrize(
    ("header", "row", "readable"),
    [
        ("Time,A,B", "{t},{a},{b},{a}", False),
        ("Time,A", "{t},{a:.0f},{n}", False),
        ("Time,A,", "{n},{a:.0f},{n}7", False),
        ("A,B", "{a},{b},{a}", False),
        ("Time;A", "{t};{a};{b}", False),
        ("Time,A,B", "{t},{a},{b},,", True),
        ('"t","A","B"', '"{n}",{t},{a},{b}', True),
        ("Time A B", "2024-05-14 15:07:{t:09.6f} {a} {b}", True),
        ("Rate,30", "{t},{a},{b}", True),
    ],
)
def test_rows_with_more_cells_than_the_header_has_names(tmp_path, header, row, readable):
    rows = [row.format(n=n + 1, t=n / 30, a=a, b=b) for n, (a, b, _) in enumerate(VALUES)]
    [path] = saved(tmp_path, a="\n".join([header, *rows]).encode())
    if readable:
        np.testing.assert_array_equal(read(path).values, VALUES[:, :2])
    else:
        with pytest.raises(InputError, match=r"names, but rows have up to \d cells; .*decimal"):
            read(path, rate=30)
