"""The contract of a method or an inertia estimator, as checks that anyone can run."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...pmu import Recording
from ...pmu.arrays import Complexes, Floats
from ..forced.locators import Locator
from ..inertia import InertiaEstimator
from ..method import Method
from ..modes import Modes
from . import registry
from .files import described
from .locator_checks import locator_checks

POLE_TOLERANCE = 0.01  # of |λ|
INERTIA_TOLERANCE = 0.1  # of M
SAME = 1e-3  # relative: what a change of units may leave, through an iteration's rounding
SAME_MODE = 0.05  # of |λ|: the benchmark takes any pole this near a mode as an estimate of it

_RATE, _DURATION_S, _NOISE = 30.0, 20.0, 1e-3
_DECAYING = np.array([-0.15 + 3.8j, -0.4 + 6.9j])
_GROWING = np.array([0.06 + 3.8j, -0.4 + 6.9j])
_SHAPES = np.array([[1, 0.5j], [-0.8 + 0.2j, 0.9], [0.4j, -1], [0.7, 0.6 - 0.6j]])
_INERTIA = np.array([117.0, 60.0])


class ContractError(AssertionError):
    """A method breaks its contract."""


@dataclass(frozen=True)
class Finding:
    """One check. `fault` is None if it passed, which it may do with a `warning`."""

    name: str
    fault: str | None
    warning: str | None = None


def check(method: "str | Method | InertiaEstimator | Locator") -> None:
    """Test that a modal method, an inertia estimator or a locator keeps the contract.

    It must find a known answer, ignore units, repeat itself and leave its input alone.
    A modal method must give one pole for each mode; spare poles elsewhere pass, with a warning.

    Args:
        method: An instance, or a SPEC such as "esi[degree=2]" or "era.py:ERA".

    Raises:
        AssertionError: It breaks the contract. The message lists each fault.
        InputError: The SPEC names nothing that can be loaded.

    Example:
        >>> gm.check(gm.MatrixPencil())
    """
    __tracebackhide__ = True  # pytest shows the caller's line
    algorithm = registry.load_and_tell(method) if isinstance(method, str) else method
    found = list(findings(algorithm))
    for each in found:
        if each.warning:
            warnings.warn(f"{algorithm}: {each.warning}", stacklevel=2)
    faults = [f"{each.name}: {each.fault}" for each in found if each.fault]
    if faults:
        raise ContractError("\n".join([f"{algorithm} breaks the contract", *faults]))


def findings(algorithm: registry.Algorithm) -> Iterator[Finding]:
    """The result of each check. An exception fails that check alone."""
    if isinstance(algorithm, Locator):
        for name, fault in locator_checks(algorithm).items():
            try:
                yield Finding(name, fault())
            except (Exception, SystemExit) as error:
                yield Finding(name, f"raised {described(error)}")
        return
    subject = _modal(algorithm) if isinstance(algorithm, Method) else _inertial(algorithm)
    checks: dict[str, Callable[[], str | None]] = {
        f"known {subject.quantity}": lambda: subject.recovers(subject.record(_DECAYING), _DECAYING),
        "a growing mode": lambda: subject.recovers(subject.record(_GROWING), _GROWING),
        subject.least: lambda: subject.recovers(subject.smallest(), _DECAYING),
        "units": lambda: _ignores_units(subject),
        "determinism": lambda: _is_deterministic(subject),
        "input left unchanged": lambda: _leaves_input(subject),
    }
    if isinstance(algorithm, Method):
        checks["one pole for each mode"] = lambda: _spare_poles(subject)
    for name, run in checks.items():
        try:
            warning = run()
        except ContractError as error:
            yield Finding(name, str(error))
        except (Exception, SystemExit) as error:
            yield Finding(name, f"raised {described(error)}")
        else:
            yield Finding(name, None, warning)


def sound(modes: object, recording: Recording) -> Modes:
    """What `identify` returned, if it can be scored. Raises FloatingPointError if not finite."""
    if not isinstance(modes, Modes):
        raise ContractError(f"gave {type(modes).__name__}; return Modes.from_poles(...)")
    if modes.shapes.shape != (len(recording.channels), len(modes)):
        raise ContractError("the shapes are not channels x modes; fit them to the whole recording")
    if not (np.isfinite(modes.eigenvalues).all() and np.isfinite(modes.shapes).all()):
        raise FloatingPointError("gave poles or shapes that are not finite")
    return modes


@dataclass(frozen=True)
class _Subject:
    """What the checks need to know of either kind of algorithm."""

    quantity: str
    least: str  # what the smallest record holds
    least_channels: int
    tolerance: float
    record: Callable[[Complexes], Recording]
    in_other_units: Callable[[Recording], Recording]
    results: Callable[[Recording], Complexes]
    truth: Callable[[Recording, Complexes], Complexes]

    def smallest(self) -> Recording:
        return self.record(_DECAYING).take(range(self.least_channels))

    def recovers(self, recording: Recording, poles: Complexes) -> None:
        _require_near(self.results(recording), self.truth(recording, poles), self.tolerance)


def _modal(method: Method) -> _Subject:
    def poles_of(recording: Recording) -> Complexes:
        return sound(method.identify(recording), recording).eigenvalues

    def record(poles: Complexes) -> Recording:
        return Recording(_noisy(_response(poles, _SHAPES)), _RATE)

    def in_other_units(recording: Recording) -> Recording:
        return recording.replace(values=recording.values * [1e3, 1e-3, 1, 230])

    return _Subject(
        "poles", "one channel", 1, POLE_TOLERANCE, record, in_other_units, poles_of, lambda _, p: p
    )


def _inertial(estimator: InertiaEstimator) -> _Subject:
    def inertia_of(recording: Recording) -> Complexes:
        found = estimator.estimate(recording)
        if None in found.generators.values():
            raise ContractError(str(found.note))
        return np.array(list(found.generators.values()))

    def record(poles: Complexes) -> Recording:
        """Two machines that obey M dω/dt = Pm − Pe exactly, with a constant Pm."""
        speeds = 1e-3 * _SHAPES[:2]
        powers = -_INERTIA[:, None] * poles * speeds
        values = _response(poles, np.array([powers[0], speeds[0], powers[1], speeds[1]]))
        names = [f"{site}.{kind} [pu]" for site in ("G1", "G2") for kind in ("P", "speed")]
        return Recording(_noisy(values) + np.array([7, 1, 5, 1]), _RATE, names)

    def in_other_units(recording: Recording) -> Recording:
        names = ["G1.P [MW]", "G1.speed [Hz]", "G2.P [MW]", "G2.speed [rpm]"]
        return recording.replace(values=recording.values * [100, 60, 100, 3600], names=names)

    def truth(recording: Recording, _: Complexes) -> Complexes:
        return np.array(_INERTIA[: len(recording.channels) // 2].tolist())

    return _Subject(
        "inertia", "one generator", 2, INERTIA_TOLERANCE, record, in_other_units, inertia_of, truth
    )


def _spare_poles(subject: _Subject) -> str | None:
    """Fails several poles for one mode, and warns of other oscillations that are not there.

    A spare pole may fall beside a mode by chance, but hardly in two records.
    """
    crowds, spare = [], 0
    for poles, recording in (
        (_DECAYING, subject.record(_DECAYING)),
        (_GROWING, subject.record(_GROWING)),
        (_DECAYING, subject.smallest()),
    ):
        try:
            found = subject.results(recording)
        except (Exception, SystemExit):  # another check reports it
            continue
        near = np.abs(found - poles[:, None]) < SAME_MODE * np.abs(poles[:, None])
        crowds.append(int(near.sum(axis=1).max()))
        spare = max(spare, int(np.count_nonzero(found.imag)) - len(poles))
    if sum(crowd > 1 for crowd in crowds) > 1:
        raise ContractError(f"gave up to {max(crowds)} poles for one mode; report each mode once")
    if spare:
        return (
            f"gave up to {spare} spare oscillatory poles, and the benchmark charges each false "
            "mode as a miss; set aside the poles that the data does not support"
        )
    return None


def _ignores_units(subject: _Subject) -> None:
    recording = subject.record(_DECAYING)
    before = _nearest(subject.results(recording), subject.truth(recording, _DECAYING))
    _require_near(subject.results(subject.in_other_units(recording)), before, SAME)


def _is_deterministic(subject: _Subject) -> None:
    first = subject.results(subject.record(_DECAYING))
    subject.results(subject.record(_GROWING))  # to show anything that one call leaves to the next
    second = subject.results(subject.record(_DECAYING))
    if first.shape != second.shape or not np.allclose(first, second, rtol=1e-9, atol=0):
        raise ContractError("one record gave two results; seed what is random, and keep no state")


def _leaves_input(subject: _Subject) -> None:
    recording, untouched = subject.record(_DECAYING), subject.record(_DECAYING)
    subject.results(recording)
    same_axes = (recording.rate, recording.channels) == (untouched.rate, untouched.channels)
    if not (same_axes and np.array_equal(recording.values, untouched.values)):
        raise ContractError("changed the recording; work on a copy of its values")


def _require_near(found: Complexes, wanted: Complexes, tolerance: float) -> None:
    for value, nearest in zip(wanted, _nearest(found, wanted), strict=True):
        if not abs(nearest - value) <= tolerance * abs(value):
            raise ContractError(
                f"expected {value:.4g} within {100 * tolerance:g} %; the nearest is {nearest:.4g}"
            )


def _nearest(found: Complexes, wanted: Complexes) -> Complexes:
    if not len(found):
        raise ContractError("found nothing")
    nearest: Complexes = found[np.abs(found - wanted[:, None]).argmin(axis=1)]
    return nearest


def _response(poles: Complexes, shapes: Complexes) -> Floats:
    times = np.arange(round(_DURATION_S * _RATE)) / _RATE
    response: Floats = (np.exp(np.outer(times, poles)) @ shapes.T).real
    return response


def _noisy(values: Floats) -> Floats:
    noise = np.random.default_rng(0).standard_normal(values.shape)
    noisy: Floats = values + _NOISE * values.std(axis=0) * noise
    return noisy
