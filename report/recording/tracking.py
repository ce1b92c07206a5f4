"""The mode meter's figure."""

import numpy as np
from matplotlib.figure import Figure

from ...methods.tracking.meter import Reading, Tracking
from ..common.style import ALERT, WIDTH, colour, styled

_MOST_MODES = 8


@styled
def tracking_figure(tracking: Tracking) -> Figure:
    """Frequency and damping over time, for the flagged modes and then the strongest."""
    figure = Figure(figsize=(WIDTH, 6))
    frequency, damping = figure.subplots(2, sharex=True)
    ends = np.array([window.end_s for window in tracking.windows])
    modes = tracking.modes
    shown = sorted(modes, key=lambda mode: _importance(modes[mode]), reverse=True)[:_MOST_MODES]
    for position, mode in enumerate(sorted(shown)):
        readings = [modes[mode].get(end) for end in ends]
        hertz, shade = _series(readings, "frequency_hz"), colour(position)
        percent = 100 * _series(readings, "damping_ratio")
        for axes, middle, std in (
            (frequency, hertz, _series(readings, "frequency_std")),
            (damping, percent, 100 * _series(readings, "damping_std")),
        ):
            label = f"mode {mode}, {np.nanmedian(hertz):.2f} Hz"
            axes.plot(ends, middle, ".-", color=shade, markersize=3, label=label)
            axes.fill_between(ends, middle - std, middle + std, color=shade, alpha=0.15, lw=0)
        low, forced = (_series(readings, flag) == 1 for flag in ("low_damping", "possibly_forced"))
        if low.any():
            damping.plot(ends[low], percent[low], "o", color=ALERT, mfc="none", label="low damping")
        if forced.any():
            damping.plot(ends[forced], percent[forced], "x", color="k", label="possibly forced")
    damping.axhline(100 * tracking.damping_limit, color=ALERT, linestyle="--", label="limit")

    counted = f"{len(shown)} of {len(modes)} modes" if len(shown) < len(modes) else "Modes"
    title = f"{counted} in windows of {tracking.window_s:g} s, with one standard error"
    frequency.set(title=title if modes else "No mode found", ylabel="Frequency, Hz")
    damping.set(ylabel="Damping, %", xlabel="End of window, s")
    handles, labels = damping.get_legend_handles_labels()
    entries = dict(sorted(zip(labels, handles, strict=True), key=lambda e: "Hz" not in e[0]))
    figure.legend(entries.values(), entries.keys(), loc="outside right upper")
    return figure


def _importance(readings: dict[float, Reading]) -> tuple[bool, float]:
    each = readings.values()
    return any(r.low_damping or r.possibly_forced for r in each), sum(r.energy for r in each)


def _series(readings: list[Reading | None], name: str) -> np.ndarray:
    return np.array([getattr(reading, name, np.nan) for reading in readings], dtype=float)
