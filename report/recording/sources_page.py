"""The figures and the page that `gridmodes locate --report` writes."""

from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from ...methods import Location, Oscillation
from ...methods.forced.evidence import energy_over_time
from ...methods.forced.peaks import spectrogram
from ...methods.forced.terminals import Terminals, terminals_of
from ..common.style import ALERT, FAINT, INK, MUTED, WIDTH, colour, save_figure, styled, write_page
from ..common.text import plot_label
from . import sources

_MOST_RANKED, _MOST_LABELLED, _MOST_POINTS = 12, 5, 2000
_SWINGS_HZ = 2.5


def location_figures(location: Location) -> Iterator[tuple[str, Figure]]:
    """By name, each figure as it is asked for. The second oscillation's names end in -2."""
    terminals = terminals_of(location.recording)
    for number, oscillation in enumerate(sources.explained(location), start=1):
        suffix = f"-{number}" * (number > 1)
        if oscillation.sites:
            yield f"sites{suffix}", site_figure(oscillation, terminals.unit)
        if terminals.sites:
            yield f"energy{suffix}", energy_figure(oscillation, terminals)
    yield "spectrogram", spectrogram_figure(location)


def write_location_report(location: Location, folder: Path, title: str) -> Path:
    """Write report.html, which needs no other file, and each of its figures as a PNG."""
    return write_page(
        "location.html.j2",
        folder / "report.html",
        name=title,
        location=location,
        sources=sources,
        pictures={k: save_figure(f, folder / f"{k}.png") for k, f in location_figures(location)},
        version=version("gridmodes"),
    )


@styled
def spectrogram_figure(location: Location) -> Figure:
    recording = location.recording
    top = max([_SWINGS_HZ, *(1.2 * each.frequency_hz for each in location.oscillations)])
    times, frequencies, ratios = spectrogram(recording, top)
    figure = Figure(figsize=(WIDTH, 3.8))
    axes = figure.subplots()
    decibels = 10 * np.log10(ratios + 1e-9)
    ceiling = max(15.0, float(decibels.max()))
    mesh = axes.pcolormesh(times, frequencies, decibels, cmap="Blues", vmin=0, vmax=ceiling)
    figure.colorbar(mesh, label="Above the background, dB", pad=0.01)
    for each in sources.explained(location):
        shade, (start, end) = INK if each.kind == "natural" else ALERT, each.window or (0, 0)
        axes.plot([start, end], [each.frequency_hz] * 2, "|", color=shade, markersize=12, mew=2)
        label = f"{each.frequency_hz:.3f} Hz, {each.kind}" + f", {each.source}" * bool(each.source)
        place = ((start + end) / 2, each.frequency_hz)
        offset = {"xytext": (0, 9), "textcoords": "offset points"}
        axes.annotate(plot_label(label, 60), place, ha="center", color=shade, **offset)  # type: ignore[arg-type]
    axes.grid(False)
    axes.set(xlabel="Time, s", ylabel="Frequency, Hz", xlim=(recording.start, recording.end))
    axes.set_title("Spectrogram of all channels")
    return figure


@styled
def energy_figure(oscillation: Oscillation, terminals: Terminals) -> Figure:
    """Each site's energy over time. A rising curve feeds the oscillation."""
    shown = slice(None, None, max(1, len(terminals.signals.values) // _MOST_POINTS))
    times = terminals.signals.times[shown]
    energies = energy_over_time(terminals.signals, oscillation.frequency_hz)[shown]
    by_site = dict(zip(terminals.sites, energies.T, strict=True))
    largest = sorted(by_site, key=lambda site: -abs(by_site[site][-1]))
    labelled = [s for s in dict.fromkeys([oscillation.source or "", *largest]) if s in by_site]
    figure = Figure(figsize=(WIDTH, 3.6))
    axes = figure.subplots()
    for site in labelled[_MOST_LABELLED:]:
        axes.plot(times, by_site[site], color=MUTED, alpha=0.35, linewidth=0.8)
    for place, site in enumerate(labelled[:_MOST_LABELLED]):
        accused = site == oscillation.source
        shade, label = (
            ALERT if accused else colour(2 * place),
            plot_label(site) + ", source" * accused,
        )
        axes.plot(times, by_site[site], color=shade, linewidth=1.3 + accused, label=label)
    axes.set_title(f"Energy that each site has fed into {oscillation.frequency_hz:.3f} Hz")
    axes.set(xlabel="Time, s", ylabel=f"Energy, {terminals.unit} rad")
    figure.legend(loc="outside right upper")
    return figure


@styled
def site_figure(oscillation: Oscillation, unit: str) -> Figure:
    """The ranked sites: clarity, energy flow with its 95 % interval, and swing."""
    ranked = list(oscillation.sites.items())[:_MOST_RANKED]
    figure = Figure(figsize=(WIDTH, 1.3 + 0.27 * len(ranked)))
    clarity, flow, swing = figure.subplots(1, 3, sharey=True)
    for place, (site, each) in enumerate(ranked):
        shade = ALERT if site == oscillation.source else colour(0)
        clarity.barh(place, max(each.clarity, 1.0), 0.6, color=shade)
        flow.errorbar(each.energy_flow, place, xerr=1.96 * each.energy_flow_std, fmt="o", c=shade)
        swing.barh(place - 0.17, each.p_swing, 0.32, color=INK, label="P" * (not place))
        swing.barh(place + 0.17, each.q_swing, 0.32, fc=FAINT, ec=MUTED, label="Q" * (not place))
    clarity.set_yticks(range(len(ranked)), [plot_label(site) for site, _ in ranked])
    clarity.set(xscale="log", xlabel="Clarity: most at a source", ylim=(len(ranked) - 0.5, -0.5))
    clarity.set_xlim(left=1)
    clarity.xaxis.set_minor_formatter(NullFormatter())
    flow.axvline(0, color=MUTED, linewidth=0.8)
    flow.locator_params(axis="x", nbins=5)
    flow.set_xlabel(f"Energy flow, {unit} rad/s: feeds if above 0")
    swing.set_xlabel(f"Amplitude, {unit.replace('MW', 'MW or Mvar')}".rstrip(", "))
    swing.legend(loc="upper left", bbox_to_anchor=(1, 1))
    source = f"source {oscillation.source}" if oscillation.source else "no source named"
    title = plot_label(f"{oscillation.frequency_hz:.3f} Hz, {oscillation.kind}: {source}", 90)
    figure.suptitle(title, x=0.01, horizontalalignment="left", fontsize="medium")
    return figure
