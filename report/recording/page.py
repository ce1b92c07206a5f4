"""The page that `gridmodes identify --report` writes."""

from importlib.metadata import version
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ...methods import Analysis
from ..common.style import save_figure, write_page
from . import findings
from .shapes import compass_figure, participation_figure
from .signals import fit_figure, pole_figure, record_figure, spectrum_figure
from .stabilisation import stabilisation_figure

LOW_DAMPING = 0.03


def analysis_figures(analysis: Analysis) -> dict[str, Figure]:
    """By name, the figures that have something to show."""
    modes, main = analysis.modes, findings.main_modes(analysis)
    figures = {"record": record_figure(analysis), "spectrum": spectrum_figure(analysis)}
    if len(modes) and analysis.explained is not None:
        figures["fit"] = fit_figure(analysis)
    if main:
        figures["poles"] = pole_figure(analysis)
        figures["stabilisation"] = stabilisation_figure(analysis)
    if main and len(modes.recording.channels) > 1:
        figures["shapes"] = compass_figure(analysis)
        figures["participation"] = participation_figure(
            analysis, modes.recording.names, modes.participation
        )
    if main and len(generators := analysis.generator_participation) > 1:
        shares = np.array(list(generators.values()))
        figures["generators"] = participation_figure(analysis, list(generators), shares)
    return figures


def write_analysis_report(analysis: Analysis, folder: Path, title: str) -> Path:
    """Write report.html, which needs no other file, and each of its figures as a PNG."""
    figures, main = analysis_figures(analysis), findings.main_modes(analysis)
    return write_page(
        "analysis.html.j2",
        folder / "report.html",
        name=title,
        analysis=analysis,
        findings=findings,
        main=main,
        low_damping=LOW_DAMPING,
        pictures={name: save_figure(f, folder / f"{name}.png") for name, f in figures.items()},
        version=version("gridmodes"),
    )
