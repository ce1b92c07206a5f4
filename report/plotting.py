"""The figure of any result."""

import io
from collections.abc import Iterator
from functools import partial, singledispatch

from matplotlib.figure import Figure

from ..bench import Run
from ..bench.verdicts.compare import Comparison
from ..methods import Analysis, Inertia, Location, Modes, Tracking
from ..pmu import InputError, Recording
from .benchmark.comparison_figure import comparison_figure
from .benchmark.inertia_figure import inertia_experiment
from .benchmark.page import run_figures
from .common.style import styled
from .recording import findings
from .recording.channels import channel_figure
from .recording.inertia import inertia_figure
from .recording.page import analysis_figures
from .recording.signals import pole_figure
from .recording.sources_page import location_figures
from .recording.tracking import tracking_figure

Figures = Iterator[tuple[str, Figure]]  # by name, the default first

_NOTEBOOK_DPI = 100
_MODES_IN_A_TITLE = 3


def plot(
    result: Recording | Modes | Analysis | Inertia | Location | Tracking | Run | Comparison,
    figure: str | None = None,
) -> Figure:
    """Draw a result. The figure shows by itself in a notebook; elsewhere, use its `savefig`.

    Args:
        result: A recording, modes, an analysis, inertia, a location, a tracking, a run or a
            comparison.
        figure: Which of its figures, named as the files of its report are. An analysis has "fit",
            "spectrum", "record", "poles", "stabilisation", "shapes", "participation" and
            "generators", as far as they apply. A location has "sites", "energy" and
            "spectrogram". By default, the one that sums the result up.

    Returns:
        A matplotlib Figure. pyplot does not hold it, so it need not be closed.

    Raises:
        InputError: The result cannot be drawn, or has no such figure. The message lists those
            that it has.

    Example:
        >>> t = np.arange(600) / 30
        >>> ringdown = gm.Recording(np.exp(-0.2 * t) * np.cos(2 * np.pi * 0.7 * t), rate=30)
        >>> gm.plot(gm.analyse(ringdown), "poles").savefig("poles.png")
    """
    names = []
    for name, drawn in _figures(result):
        if figure in (None, name):
            # Without this, Jupyter shows only the figures that pyplot made.
            vars(drawn)["_repr_png_"] = partial(_png, drawn)
            return drawn
        names.append(name)
    if not names:
        raise InputError(f"this {type(result).__name__} holds nothing to draw; see its tables")
    raise InputError(f"there is no figure {figure!r} here; choose from {', '.join(names)}")


@singledispatch
def _figures(result: object) -> Figures:
    raise InputError(
        f"cannot draw a {type(result).__name__}; give a recording, or what gridmodes made of one"
    )


@_figures.register
def _of_recording(recording: Recording) -> Figures:
    yield "record", channel_figure(recording)


@_figures.register
def _of_modes(modes: Modes) -> Figures:
    # The poles lead: bare modes do not say whether they came from a free response.
    analysis = Analysis(modes.recording, "ringdown", "", modes, (), ())
    yield "poles", _titled(pole_figure(analysis), analysis)
    yield from ((k, v) for k, v in analysis_figures(analysis).items() if k != "poles")


@_figures.register
def _of_analysis(analysis: Analysis) -> Figures:
    figures = analysis_figures(analysis)
    first = "fit" if "fit" in figures else "spectrum"
    yield first, _titled(figures.pop(first), analysis)
    yield from figures.items()


@_figures.register
def _of_inertia(inertia: Inertia) -> Figures:
    if inertia.windows:
        yield "inertia", inertia_figure(inertia)


@_figures.register
def _of_location(location: Location) -> Figures:
    yield from location_figures(location)


@_figures.register
def _of_tracking(tracking: Tracking) -> Figures:
    yield "tracking", tracking_figure(tracking)


@_figures.register
def _of_run(run: Run) -> Figures:
    yield from run_figures(run)
    if "inertia" in run.tables:  # the report draws it only for ambient data
        rows = run.tables["inertia"]
        yield "inertia", inertia_experiment(rows[rows.condition == rows.condition.iloc[0]])


@_figures.register
def _of_comparison(comparison: Comparison) -> Figures:
    yield "comparison", comparison_figure(comparison)


@styled
def _titled(figure: Figure, analysis: Analysis) -> Figure:
    """A report lists the modes beside its figures. A figure alone must name them itself."""
    modes = [
        f"{index + 1}: {analysis.modes.frequency_hz[index]:.3f} Hz, "
        f"{100 * analysis.modes.damping_ratio[index]:z.1f} % damping"
        for index in findings.main_modes(analysis)[:_MODES_IN_A_TITLE]
    ]
    title = f"Mode {';  '.join(modes)}" if modes else "No oscillatory mode found"
    figure.suptitle(title, x=0.01, horizontalalignment="left", fontsize="medium")
    return figure


def _png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_NOTEBOOK_DPI)
    return buffer.getvalue()
