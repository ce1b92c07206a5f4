"""Keep what cleaning made out of the modes."""

import numpy as np

from ..fitting.screening import SetAside
from ..modes import Modes

_RINGS_FOR = 3.0  # time constants


def without_artefacts(modes: Modes) -> Modes:
    """Set aside each pole above what the file's own samples carry while it rings."""
    window = modes.recording
    lasting = _RINGS_FOR / np.maximum(-modes.eigenvalues.real, 1e-9)
    limits = [window.bandwidth(window.start, min(window.end, window.start + s)) for s in lasting]
    made = (modes.frequency_hz > limits) & (window.measured_at is not None)
    return modes.without(
        made, [SetAside(complex(p), "resampling") for p in modes.eigenvalues[made]]
    )
