"""Multichannel Yule–Walker, the classic mode meter (Pierre, Trudnowski and Donnelly 1997)."""

from dataclasses import dataclass

import numpy as np

from ..pmu import InputError, Recording
from ..pmu.arrays import Complexes, Floats
from .ambient.correlations import modes_at
from .ambient.identify import screen
from .ambient.stochastic import Poles, chance_correlation
from .conditioned import ConditionedMethod, Models
from .modes import Modes
from .numerics.exponentials import continuous
from .numerics.hankel import factor, require_fit
from .numerics.preparation import Signals, decimate, reduce
from .numerics.subspace import solve
from .numerics.threads import one_thread
from .prony import strongest_roots
from .settings import require_count

_SPAN_S = 1.0  # from the suite `tuning`
_FEWEST_ROOTS = 40  # few signals need more lags, or sensor noise reads as damping
_MOST_ROOTS = 240  # their cost grows with the cube
_SAMPLES_PER_ROOT = 4  # at the least: fewer, and the autoregression fits the noise


@dataclass(frozen=True, kw_only=True)
class YuleWalker(ConditionedMethod):
    """Multichannel Yule–Walker: the roots of a long autoregression, for ambient data.

    y[t] = A₁ y[t−1] + … + Aₚ y[t−p] + e[t], with the matrices A solved from the signals'
    covariances. The model has many more roots than the grid has modes, since it also has to
    describe the noise.

    Args:
        order: The number of poles, conjugates counted. By default, chosen from the data.
        bandwidth: The fastest mode of interest, in Hz. By default, from the spectrum.
        components: How many principal components to keep. By default, those above the noise.
        lags: The length p of the autoregression, in decimated samples.

    Raises:
        InputError: A setting is out of range.

    Example:
        >>> from scipy.signal import lfilter
        >>> root = np.exp((-0.2 + 2j * np.pi * 0.7) / 10)
        >>> loads = np.random.default_rng(0).normal(size=6000)
        >>> ambient = gm.Recording(lfilter([1], [1, -root], loads).real, rate=10)
        >>> print(f"{gm.YuleWalker().identify_ambient(ambient).frequency_hz[0]:.1f} Hz")
        0.7 Hz
    """

    lags: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("lags", self.lags, 1, optional=True)

    def models(self, signals: Signals, highest: int) -> Models:
        """Of a free response: the model of an order holds the roots that explain most."""
        history = factor([signals.values], self._lags(signals) + 1)
        roots = np.linalg.eigvals(_companion(history, signals.values.shape[1]))
        return strongest_roots(roots, signals, highest)

    @one_thread()
    def identify_ambient(self, recording: Recording) -> Modes:
        """The modes of ambient data, with standard errors. An `order` keeps the clearest poles."""
        channels = decimate(recording, self.bandwidth)
        signals = reduce(channels, self.components)
        poles = _autoregressive_poles(signals, self._lags(signals))
        kept, aside = screen(poles, signals)
        if self.order is not None:
            clearest = np.argsort(-poles.clarity)
            sizes = np.where(poles.eigenvalues.imag == 0, 1, 2)[clearest]
            kept = np.isin(np.arange(len(kept)), clearest[np.cumsum(sizes) <= self.order])
            aside = []
        found = poles.eigenvalues[kept]
        return modes_at(found, recording, channels, signals, aside, poles.std[kept])

    def _lags(self, signals: Signals) -> int:
        samples, width = signals.values.shape
        most = min(_MOST_ROOTS, samples // _SAMPLES_PER_ROOT) // width
        wanted = signals.lags(_SPAN_S, max(self.order or 0, _FEWEST_ROOTS), 1 / 4)
        lags = self.lags or max(1, min(wanted, most))
        require_fit(signals.values, lags + 1, "lags")
        if samples - lags <= lags * width:
            raise InputError(
                f"{samples} samples (after decimation) cannot fix {lags} lags of {width} signals; "
                "lower `lags` or `components`, or give a longer window"
            )
        return lags


def _companion(history: Floats, width: int) -> Floats:
    """The matrix that steps the last p samples on, from a factor of the covariance of p + 1."""
    companion = np.eye(len(history) - width, k=width)
    companion[-width:] = solve(history[:-width].T, history[-width:].T).T
    return companion


def _autoregressive_poles(signals: Signals, lags: int) -> Poles:
    """Every root, with the standard error that the regression gives it."""
    samples, width = signals.values.shape
    history = factor([signals.values], lags + 1)
    past, companion = history[:-width], _companion(history, width)
    roots, right = np.linalg.eig(companion)
    upper = roots.imag >= 0
    roots, right, left = roots[upper], right[:, upper], np.linalg.pinv(right)[upper]

    # A root moves by lᵀ δA r. The error δA has the innovations' covariance along its columns, and
    # the inverse of the past's along its rows.
    innovations = history[-width:] - companion[-width:] @ past
    drive = _power(left[:, -width:] @ innovations) / (samples - lags)
    leverage = _power((np.linalg.pinv(past) @ right).T)
    std = np.sqrt(drive * leverage / 2) / np.maximum(abs(roots), 1e-12) * signals.rate
    # Noise alone puts the roots on a ring, where what is left of them after p samples is the
    # largest correlation that chance gives.
    clarity = abs(roots) ** lags / chance_correlation(len(past), width, samples)
    return Poles(continuous(roots, signals.rate), right[-width:], left.T, std, clarity)


def _power(rows: Complexes | Floats) -> Floats:
    return np.asarray(np.linalg.norm(rows, axis=1) ** 2)
