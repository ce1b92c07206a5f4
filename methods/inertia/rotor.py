"""A rotor's angle from its terminal phasors.

The q axis alone fixes it, so the field, the exciter and any stabiliser do not enter:

    v_d + Ra i_d = Xq(s) i_q,
    Xq(s) = X''q + (X'q − X''q) / (1 + s T''q0) + (Xq − X'q) / (1 + s T'q0).

The d and q parts of the voltage and current depend on the load angle, by which the rotor leads the
voltage. The equation is solved for it sample by sample, and not linearised: after a trip or a fault
the angle moves too far for that.

An `axis` holds Xq, X'q, X''q, T'q0, T''q0 and Ra along its last dimension.
"""

import numpy as np
from scipy.linalg.lapack import dtbtrs

from ...pmu.arrays import Complexes, Floats

_SETTLED_RAD = 1e-4  # Newton's last step; it leaves about the square of that
_MOST_STEPS, _LONGEST_STEP_RAD = 12, 0.5
_OPENING_S = 2.0  # the rotor's circuits start from the mean over this time: about one swing


def load_angle(
    voltage: Floats, current: Complexes, rate: float, axes: Floats, guess: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """The load angle at each sample for `axes[0]`, with the voltage along the real axis.

    Also its first-order changes, as rows: to each other one of `axes`, and with each of the two
    fluxes at the start, which are unknown.
    """
    denominators, numerators = _difference_equation(axes, rate)
    opening = slice(round(_OPENING_S * rate))
    mean_current = current[opening].mean()
    rest = _steady_angle(voltage[opening].mean(), mean_current, axes[0])
    rest_current = (mean_current * np.exp(-1j * rest)).real
    angle = np.full(len(voltage), rest) if guess is None else guess

    def misses(count: int) -> Floats:
        """By how much each sample misses the equation, for the first few of `axes`."""
        xq, ra = axes[:count, :1], axes[:count, 5:]
        direct = -(v.imag + ra * i.imag) - xq * rest_current
        swing = i.real - rest_current
        return _convolved(denominators[:count], direct) - _convolved(numerators[:count], swing)

    for _ in range(_MOST_STEPS):
        turn = np.exp(-1j * angle)
        v, i = voltage * turn, current * turn
        slopes = np.outer(denominators[0], v.real + axes[0, 5] * i.real)
        slopes -= np.outer(numerators[0], i.imag)
        [step] = _solved(slopes, misses(1))
        angle = angle - step.clip(-_LONGEST_STEP_RAD, _LONGEST_STEP_RAD)
        if not abs(step).max() > _SETTLED_RAD:
            break
    missed = misses(len(axes))
    changes = _solved(slopes, np.vstack([missed[0] - missed[1:], np.eye(2, len(angle))]))
    return angle, changes[:-2], changes[-2:]


def angle_gains(voltage: float, current: complex, s: Complexes, axes: Floats) -> Complexes:
    """How the rotor angle answers small changes of V, its angle, P and Q about an operating point.

    The shape is axes x 4 x frequencies.
    """
    xq, xq1, xq2, tq1, tq2, ra = axes.T[:, :, None]
    reactance = xq2 + (xq1 - xq2) / (1 + s * tq2) + (xq - xq1) / (1 + s * tq1)
    turn = np.exp(-1j * _steady_angle(voltage, current, axes))[:, None]
    v, i = voltage * turn, current * turn
    stiffness = v.real + ra * i.real - reactance * i.imag

    def gain(dv: float, di: complex) -> Complexes:
        moved = ((dv + ra * di) * turn).imag + reactance * (di * turn).real
        return np.asarray(moved / stiffness)

    by_voltage, by_angle = gain(1, -current / voltage), np.ones_like(stiffness)
    return np.stack([by_voltage, by_angle, gain(0, 1 / voltage), gain(0, -1j / voltage)], axis=1)


def _steady_angle(voltage: float, current: complex, axes: Floats) -> Floats:
    return np.asarray(np.angle(voltage + (axes[..., 5] + 1j * axes[..., 0]) * current))


def _difference_equation(axes: Floats, rate: float) -> tuple[Floats, Floats]:
    """Xq(s) by the trapezoidal rule: three coefficients of its denominator and its numerator."""
    xq, xq1, xq2, tq1, tq2, _ = axes.T
    k = 2 * rate
    by_power_of_s = np.array([[1, 2, 1], [k, 0, -k], [k**2, -2 * k**2, k**2]])
    denominator = [np.ones_like(xq), tq1 + tq2, tq1 * tq2]
    numerator = [xq, xq1 * tq1 + (xq - xq1 + xq2) * tq2, xq2 * tq1 * tq2]
    return np.transpose(denominator) @ by_power_of_s, np.transpose(numerator) @ by_power_of_s


def _convolved(taps: Floats, signals: Floats) -> Floats:
    """Each row of three taps over its signal, which is zero before it starts."""
    result = taps[:, :1] * signals
    result[:, 1:] += taps[:, 1:2] * signals[..., :-1]
    result[:, 2:] += taps[:, 2:] * signals[..., :-2]
    return result


def _solved(bands: Floats, rows: Floats) -> Floats:
    """Each row through the inverse of a lower triangular matrix with these three diagonals."""
    return np.asarray(dtbtrs(bands, rows.T, uplo="L")[0].T)
