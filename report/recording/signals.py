"""Figures of an analysis in time and frequency: the record, the fit, the spectrum and the poles."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...methods import Analysis
from ...pmu import Recording
from ..common.style import ALERT, FAINT, INK, MUTED, WIDTH, colour, styled
from ..common.text import plot_labels
from .findings import main_modes

DAMPING_LINES = (0.03, 0.05, 0.1, 0.2)


@styled
def record_figure(analysis: Analysis) -> Figure:
    """The whole record in the leading channels, with the window and the other events marked."""
    record, window = analysis.recording, analysis.modes.recording
    columns = _leading_channels(analysis, 4)
    figure = Figure(figsize=(WIDTH, 0.6 + 1.15 * len(columns)))
    grid = figure.subplots(len(columns), sharex=True, squeeze=False)[:, 0]
    for axes, column in zip(grid, columns, strict=True):
        _trace(axes, record, record.names.index(window.names[column]), INK, 90)
        for event in analysis.events:
            if event.end <= window.start or event.start >= window.end:
                axes.axvspan(event.start, event.end, color=MUTED, alpha=0.15, linewidth=0)
        axes.axvspan(window.start, window.end, color=colour(0), alpha=0.18, linewidth=0)
    grid[-1].set_xlabel("Time [s]")
    return figure


@styled
def fit_figure(analysis: Analysis) -> Figure:
    """Measurement against fit in the leading channels."""
    window, fitted = analysis.modes.recording, analysis.modes.fitted()
    columns = _leading_channels(analysis, 6)
    across = 2 if len(columns) in (4, 6) else 1
    down = len(columns) // across
    figure = Figure(figsize=(WIDTH, 0.8 + 1.6 * down))
    grid = figure.subplots(down, across, sharex=True, squeeze=False)
    for axes, column in zip(grid.flat, columns, strict=True):
        _trace(axes, window, column, "#98a2b3", 90 // across, width=2.0)
        axes.plot(window.times, fitted[:, column], color=colour(0), linewidth=1.0)
    for axes in grid[-1]:
        axes.set_xlabel("Time [s]")
    figure.legend(grid[0, 0].lines, ["Measured", "Fit"], loc="outside upper right", ncols=2)
    return figure


@styled
def spectrum_figure(analysis: Analysis) -> Figure:
    """The spectrum of the window and of the residual, with the modes marked."""
    frequencies, measured, residual = analysis.spectra()
    top = min(top_frequency(analysis), frequencies[-1])
    band = frequencies <= 1.05 * top
    figure = Figure(figsize=(WIDTH, 3.2))
    axes = figure.subplots()
    axes.plot(frequencies[band], measured[band], color=INK, linewidth=1.0, label="Measured")
    if residual is not None:
        axes.plot(frequencies[band], residual[band], color="#98a2b3", label="Left after the fit")
        axes.legend(loc="upper right")
    mark_modes(axes, analysis)
    scale = "log" if measured.any() else "linear"
    axes.set(
        xlim=(0, top), yscale=scale, xlabel="Frequency [Hz]", ylabel="Share of variance per Hz"
    )
    return figure


@styled
def pole_figure(analysis: Analysis) -> Figure:
    """The poles with their 95 % intervals, among lines of equal damping."""
    modes, top = analysis.modes, top_frequency(analysis)
    shown = [index for index in range(len(modes)) if 0 < modes.frequency_hz[index] <= top]
    reals = modes.eigenvalues.real[shown]
    left = min(1.3 * reals.min(initial=0), -0.08 * 2 * math.pi * top / 2)
    right = max(1.5 * reals.max(initial=0), -0.15 * left)
    figure = Figure(figsize=(WIDTH, 4.2))
    axes = figure.subplots()
    axes.axvspan(0, right, color=ALERT, alpha=0.06, linewidth=0)
    axes.text(right, top, "unstable ", color=ALERT, ha="right", va="top")
    for ratio in DAMPING_LINES:
        slope = -2 * math.pi * ratio / math.sqrt(1 - ratio**2)  # real part per Hz
        reach = 0.95 * min(top, left / slope)
        axes.plot([0, slope * top], [0, top], color=MUTED, linestyle=":", linewidth=0.9)
        axes.text(slope * reach, reach, f" {100 * ratio:g} %", color=MUTED, va="bottom")
    for index in shown:
        pole, frequency = modes.eigenvalues[index], modes.frequency_hz[index]
        across = None if modes.damping_std is None else 1.96 * modes.damping_std[index] * abs(pole)
        up = None if modes.frequency_std is None else 1.96 * modes.frequency_std[index]
        face = "white" if modes.parents[index] else colour(index)
        axes.errorbar(
            pole.real, frequency, up, across, "o", color=colour(index), mfc=face, capsize=3
        )
        axes.annotate(
            str(index + 1),
            (pole.real, frequency),
            (5, 6),
            textcoords="offset points",
            color=colour(index),
            fontweight="bold",
        )
    aside = np.array([pole.eigenvalue for pole in modes.set_aside], dtype=complex)
    axes.plot(aside.real, aside.imag / (2 * math.pi), "x", color="#98a2b3")
    axes.set(xlim=(left, right), ylim=(0, top), xlabel="Real part [1/s]", ylabel="Frequency [Hz]")
    axes.grid(color=FAINT, alpha=0.5)
    return figure


def mark_modes(axes: Axes, analysis: Analysis) -> None:
    """A numbered, dashed line at the frequency of each main mode."""
    for index in main_modes(analysis):
        place = analysis.modes.frequency_hz[index]
        axes.axvline(place, color=colour(index), linestyle="--", linewidth=1.0)
        axes.annotate(
            str(index + 1),
            (place, 1.02),
            xycoords=("data", "axes fraction"),
            color=colour(index),
            horizontalalignment="center",
            fontweight="bold",
        )


def _trace(
    axes: Axes, recording: Recording, column: int, ink: str, letters: int, width: float = 0.8
) -> None:
    axes.plot(recording.times, recording.values[:, column], color=ink, linewidth=width)
    headers = [channel.header for channel in recording.channels]
    axes.set_title(plot_labels(headers, letters)[headers[column]], pad=3)
    axes.margins(x=0)


def top_frequency(analysis: Analysis) -> float:
    fastest = analysis.modes.frequency_hz[main_modes(analysis)].max(initial=0)
    return max(2.0, 1.5 * float(fastest))


def _leading_channels(analysis: Analysis, count: int) -> list[int]:
    """Each main mode's leading participant, then each one's second, and so on."""
    modes = analysis.modes
    ranks = np.argsort(-modes.participation[:, main_modes(analysis)], axis=0)
    ordered = [*ranks.ravel().tolist(), *range(len(modes.recording.channels))]
    return list(dict.fromkeys(ordered))[:count]
