"""The stabilisation diagram of an analysis."""

import numpy as np
from matplotlib.figure import Figure

from ...methods import Analysis
from ...methods.analysis.stabilisation import stabilisation
from ..common.style import INK, WIDTH, styled
from .signals import mark_modes, top_frequency

_GREY = "#98a2b3"
_MARKS = {  # by whether a pole kept its frequency, and its damping too
    (True, True): ("Stable", "o", INK, INK),
    (True, False): ("Stable in frequency only", "o", INK, "white"),
    (False, False): ("New", "x", _GREY, _GREY),
}


@styled
def stabilisation_figure(analysis: Analysis) -> Figure:
    """The poles of every model order over the window's spectrum, with the modes marked."""
    poles = stabilisation(analysis.modes.recording, ambient=analysis.kind == "ambient")
    frequencies, measured, _ = analysis.spectra()
    top = min(top_frequency(analysis), frequencies[-1])
    figure = Figure(figsize=(WIDTH, 4.2))
    axes = figure.subplots()
    band = frequencies <= 1.05 * top
    decibels = np.log10(measured[band] + 1e-300)
    heights = 0.95 * (decibels - decibels.min()) / (np.ptp(decibels) or 1)
    area = axes.fill_between(frequencies[band], heights, transform=axes.get_xaxis_transform())
    area.set(color=_GREY, alpha=0.25, linewidth=0, label="Spectrum (log)")
    mark_modes(axes, analysis)
    for kept, (label, marker, edge, face) in _MARKS.items():
        own = [pole for pole in poles if (pole.same_frequency, pole.same_damping) == kept]
        hertz = [pole.eigenvalue.imag / (2 * np.pi) for pole in own]
        orders = [pole.order for pole in own]
        axes.plot(hertz, orders, marker, color=edge, mfc=face, markersize=4, label=label)
    axes.set(xlim=(0, top), ylim=(0, None), xlabel="Frequency [Hz]", ylabel="Model order")
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    figure.legend(loc="outside lower center", ncols=4)
    return figure
