"""The modes of a grid under load noise, and how strongly the noise excites each."""

import numpy as np

from .noise import LOAD_CORRELATION_S, LOAD_STD
from .scenario import RATE
from .solution import Layout, Linearisation
from .spectrum import NEUTRAL, Spectrum
from .truth import Truth


def ambient_truth(model: Linearisation, layout: Layout) -> Truth:
    """The model's inputs must be the noisy loads.

    A mode z' = λ z + b u, driven by first-order noise of variance s² and corner a, settles to
    E|z|² = |b|² s² Re(1 / (a − λ)) / |Re λ|. An undamped mode never settles; it is sized as its
    mirror image would be.
    """
    spectrum = Spectrum.of(model)
    listed = spectrum.listed
    poles = spectrum.shifted[listed]
    decay = np.maximum(abs(poles.real), NEUTRAL)
    forcing = LOAD_STD**2 * (abs(spectrum.left[listed] @ model.b) ** 2).sum(axis=1)
    variance = forcing * (1 / (1 / LOAD_CORRELATION_S + decay - 1j * poles.imag)).real / decay
    raw = model.c @ spectrum.right[:, listed] * np.sqrt(variance * np.where(poles.imag, 4, 2))
    shapes = layout.channels(raw.T, (raw * np.exp(-poles / RATE)).T).T
    return Truth(
        eigenvalues=poles,
        amplitudes=shapes,
        shapes=shapes,
        offsets=layout.channels(model.outputs[None], model.outputs[None])[0],
        parents=(None,) * len(poles),
        model=spectrum.analysis(model),
        inertia=model.inertia,
    )
