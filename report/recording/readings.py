"""The mode meter's readings and alarms in words, for files and streams alike."""

from ...methods.tracking import Alarm, Reading, TrackWindow
from ..common.text import plain

HEADER = ("End [s]", "Mode", "Frequency [Hz]", "Damping [%]", "Energy [%]", "Flags")
FLAGS = {"low_damping": "low damping", "possibly_forced": "forced?"}


def rows_of(window: TrackWindow) -> list[tuple[str, ...]]:
    end = f"{window.end_s:.9g}"
    rows = [(end, *_cells(mode)) for mode in sorted(window.modes, key=lambda m: m.mode)]
    if window.note or not window.modes:
        rows.append((end, "", "", "", "", plain(window.note or "no mode found")))
    return rows


def _cells(reading: Reading) -> tuple[str, ...]:
    hertz, ratio = reading.frequency_std, reading.damping_std
    return (
        str(reading.mode),
        f"{reading.frequency_hz:.3f}" + ("" if hertz is None else f" ± {hertz:.3f}"),
        f"{100 * reading.damping_ratio:z.1f}" + ("" if ratio is None else f" ± {100 * ratio:.1f}"),
        f"{100 * reading.energy:.0f}",
        ", ".join(words for flag, words in FLAGS.items() if getattr(reading, flag)),
    )


def alarm_words(alarm: Alarm, damping_limit: float) -> str:
    when = f"windows ending {alarm.first_s:.7g} to" if alarm.first_s < alarm.last_s else "at"
    what = (
        f"damping under {100 * damping_limit:g} %, "
        f"down to {100 * alarm.lowest_damping_ratio:z.1f} %."
        if alarm.kind == "low_damping"
        else "an undamped line, which may be a forced oscillation. `locate` looks for its source."
    )
    return f"Mode {alarm.mode} at {alarm.frequency_hz:.3f} Hz, {when} {alarm.last_s:.7g} s: {what}"
