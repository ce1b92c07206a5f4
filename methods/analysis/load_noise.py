"""How far the load noise of a record can move the poles of its ringdown.

Load noise drives the very modes that ring, so a fit takes most of it for signal and its residual
does not show it. A quiet stretch of the same record does. To first order, adding a piece n of it
to the window moves the least-squares poles by (JᵀJ)⁻¹ Jᵀ n, where J is the response's slope along
each pole once the shapes are free. The mean square over all pieces is the poles' covariance.
"""

from itertools import compress

import numpy as np

from ...pmu import Recording
from ...pmu.arrays import Floats
from ..fitting.screening import MAX_UNCERTAINTY, SetAside
from ..modes import Modes
from ..numerics.exponentials import basis, fit_response, peak_times
from ..numerics.spread import channel_spread

_MINOR = 0.25  # of the strongest oscillation's energy
_TAPER_S = 4.0  # an abrupt end of the quiet stretch would count as a disturbance


def with_load_noise(modes: Modes, quiet: Recording) -> Modes:
    """The modes, with standard errors no smaller than the motion in `quiet` would cause.

    A minor mode that is then too uncertain to place is set aside: it may be that motion itself.
    """
    if modes.frequency_std is None or modes.damping_std is None or not modes.frequency_hz.any():
        return modes
    driven = modes.with_errors(_covariances(modes, quiet))
    frequency_std = np.maximum(modes.frequency_std, np.asarray(driven.frequency_std))
    damping_std = np.maximum(modes.damping_std, np.asarray(driven.damping_std))
    relative = np.hypot(2 * np.pi * frequency_std / np.abs(modes.eigenvalues), damping_std)
    vague = (relative > MAX_UNCERTAINTY) & (modes.frequency_hz > 0)
    vague &= modes.energies < _MINOR * modes.energies[modes.frequency_hz > 0].max()
    aside = [SetAside(complex(pole), "uncertain") for pole in modes.eigenvalues[vague]]
    return Modes(
        modes.recording,
        modes.eigenvalues[~vague],
        modes.shapes[:, ~vague],
        modes.energies[~vague] / modes.energies[~vague].sum(),
        tuple(compress(modes.parents, ~vague)),
        frequency_std[~vague],
        damping_std[~vague],
        (*aside, *modes.set_aside),
    )


def _covariances(modes: Modes, quiet: Recording) -> Floats:
    """Modes x 2 x 2, of the real and the imaginary part; zero for an aperiodic mode."""
    window, ringing = modes.recording, modes.frequency_hz > 0
    poles, times = modes.eigenvalues[ringing], window.times - window.start
    background = quiet.values - quiet.values.mean(axis=0)
    if quiet.start > window.start:  # a slow mode may still ring there
        tail, sizes = fit_response(modes.eigenvalues, quiet.times - quiet.start, background)
        background -= tail @ sizes
    # A channel that drifts in the quiet stretch has little say, however well the window is fitted.
    noise = (window.values - modes.fitted()).std(axis=0) + background.std(axis=0)
    noise += 1e-9 * channel_spread(window)

    # Column j of J is Re(slopes[:, j] shapes[:, j]ᵀ): real parts first, then imaginary parts.
    peaks = peak_times(poles, times)
    shapes = np.tile(modes.shapes[:, ringing] * np.exp(poles * peaks) / noise[:, None], 2)
    slopes = times[:, None] * np.exp(poles * (times[:, None] - peaks))
    span = np.linalg.qr(np.column_stack([basis(modes.eigenvalues, times), np.ones_like(times)]))[0]
    slopes -= span @ (span.T @ slopes)
    slopes = np.hstack([slopes, 1j * slopes])
    gram = (slopes.T @ slopes) * (shapes.T @ shapes)
    gram += (slopes.conj().T @ slopes) * (shapes.conj().T @ shapes)

    edge = np.minimum(quiet.times - quiet.start, quiet.end - quiet.times)
    taper = np.sin(np.pi / 2 * np.minimum(edge / _TAPER_S, 1)) ** 2
    motion = taper[:, None] * (background / noise @ shapes)
    length = len(motion) + len(slopes)
    spectrum = np.fft.fft(motion, length, axis=0) * np.fft.fft(slopes[::-1], length, axis=0)
    moves = np.fft.ifft(spectrum, axis=0).real @ np.linalg.pinv(gram.real / 2)
    pairs = moves.reshape(length, 2, -1)
    covariances = np.zeros((len(modes), 2, 2))
    covariances[ringing] = np.einsum("tim,tjm->mij", pairs, pairs) / (taper**2).sum()
    return covariances
