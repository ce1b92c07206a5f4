"""From the poles of a driven model to the modes of one window."""

from dataclasses import replace

import numpy as np

from ...pmu import Recording
from ..ambient.identify import ambient_modes
from ..fitting.combinations import find_sums
from ..fitting.labelling import Parents
from ..fitting.movement import settled
from ..fitting.refitting import background_poles, fit_shapes
from ..fitting.screening import SetAside
from ..modes import Modes
from .moved import leaders, with_moved_poles
from .screening import Findings
from .twins import trends

_SLOW = 0.3  # of the rate: a real pole that dies faster is the sensors' own
_SAME_POLE = 0.15  # of |λ|


def ambient_description(found: Findings, window: Recording) -> Modes:
    """Each shape is the regression of every channel on the mode's state."""
    data, kept = found.fit.data, np.array(found.reasons) == ""
    states = found.fit.states * np.sqrt(data.weights)[:, None]
    channels = data.channels * np.sqrt(data.weights)[:, None] * data.scales
    gains = found.fit.model.by_root(np.linalg.lstsq(states, channels)[0].T).conj()
    shapes = gains * np.sqrt(np.mean(np.abs(found.coordinates) ** 2, axis=0))
    pairs = zip(found.poles.tolist(), found.reasons, strict=True)
    aside = [SetAside(pole, reason) for pole, reason in pairs if reason]
    modes = ambient_modes(window, found.poles[kept], shapes[:, kept], aside)
    return _with_movements(modes, found)


def event_description(found: Findings, window: Recording) -> Modes:
    """The shapes are fitted to the window, as any method's are."""
    kept = np.array(found.reasons) == ""
    aside = [_set_aside(found, root) for root in np.flatnonzero(~kept).tolist()]
    poles, shapes, shares = fit_shapes(found.poles[kept], background_poles(aside), window)
    modes = Modes(window, poles, shapes, shares, (None,) * len(poles), set_aside=tuple(aside))
    return _with_movements(replace(modes, parents=_parents(modes, found)), found)


def with_driven_errors(free: Modes, found: Findings) -> Modes:
    """The modes of a free response, with the errors that load noise adds to them.

    A free fit takes load noise for further modes, so those that the driven model lacks go.
    """
    pairs = np.flatnonzero(found.poles.imag)
    apart = np.abs(free.eigenvalues[:, None] - found.poles[pairs]) / np.abs(found.poles[pairs])
    matched = apart.argmin(axis=0)[apart.min(axis=0, initial=1) < _SAME_POLE] if len(free) else []
    lacking = ~np.isin(np.arange(len(free)), matched) & (free.frequency_hz > 0)
    free = free.without(lacking, [SetAside(p, "uncertain") for p in free.eigenvalues[lacking]])
    if free.frequency_std is None or free.damping_std is None or not len(free):
        return free
    nearest = pairs[np.abs(free.eigenvalues[:, None] - found.poles[pairs]).argmin(axis=1)]
    driven = free.with_errors(found.covariances[nearest] * (free.frequency_hz > 0)[:, None, None])
    return replace(
        free,
        frequency_std=np.hypot(free.frequency_std, np.asarray(driven.frequency_std)),
        damping_std=np.hypot(free.damping_std, np.asarray(driven.damping_std)),
    )


def _set_aside(found: Findings, root: int) -> SetAside:
    """What moves the window's samples much must stay in its fit, or the shapes would absorb it."""
    pole, reason = complex(found.poles[root]), found.reasons[root]
    if reason == "background" and abs(pole) < _SLOW * found.fit.data.rate:
        reason = "trend"
    return SetAside(pole, reason)


def _parents(modes: Modes, found: Findings) -> tuple[Parents, ...]:
    """A combination lies at a sum, and rings after an event. Load noise does not drive it."""
    roots = _roots(modes, found)
    sums = find_sums(modes.eigenvalues, modes.energies, found.errors[roots])
    return tuple(
        sums[mode].parents(modes.eigenvalues)
        if mode in sums
        and found.rung[root]
        and not found.is_driven(np.arange(len(found.poles)) == root)
        else None
        for mode, root in enumerate(roots)
    )


def _roots(modes: Modes, found: Findings) -> list[int]:
    return [int(np.abs(found.poles - pole).argmin()) for pole in modes.eigenvalues]


def _with_movements(modes: Modes, found: Findings) -> Modes:
    """With errors, and with each mode that moves at the value that stands for it."""
    roots = np.array(_roots(modes, found), dtype=int)
    poles, covariances = modes.eigenvalues.copy(), found.stated_covariances[roots]
    leading, movements = leaders(modes), []
    each_trends = trends(found.fit, roots[leading]) if leading else []
    for mode, own in zip(leading, each_trends, strict=True):
        doubt = covariances[mode] - found.covariances[roots[mode]]
        own = [replace(each, covariance=each.covariance + doubt) for each in own]
        poles[mode], covariances[mode], moved = settled(
            complex(poles[mode]), covariances[mode], own, any(modes.parents)
        )
        movements += [moved] if moved else []
    twins = [SetAside(pole, "moving") for pole in found.twins]
    return with_moved_poles(modes, poles, covariances, movements, twins)
