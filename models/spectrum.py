"""The modes of a linearised model, and its response as the integrator would compute it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..pmu.arrays import Complexes, Floats, Indices, Mask
from .scenario import RATE
from .solution import Linearisation
from .truth import ModalAnalysis

NEUTRAL = 1e-4  # 1/s; a slower pole is the free common angle, which no channel shows
STIFF = 2 * RATE  # 1/s; the integrator turns a faster pole into ringing from sample to sample
_DEFECTIVE = 1e10  # condition number of the eigenvectors
_PARTING = 1e-5


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A = U diag(eigenvalues) V, least damped first, with conjugates listed apart."""

    eigenvalues: Complexes
    right: Complexes
    left: Complexes

    @classmethod
    def of(cls, model: Linearisation) -> "Spectrum":
        values, vectors = np.linalg.eig(model.a)
        if np.linalg.cond(vectors) > _DEFECTIVE:
            # Equal lags in a chain have no full set of eigenvectors. Part them by a hair.
            parting = _PARTING * np.random.default_rng(0).uniform(-1, 1, len(values))
            # An inverter's idle integrators have rows of zeros, which scaling would leave alike.
            idle = np.diag(parting * ~model.a.any(axis=1))
            values, vectors = np.linalg.eig(model.a * (1 + parting)[:, None] + idle)
        order = np.argsort(-values.real, kind="stable")  # keeps each pair together
        right = vectors[:, order].astype(complex)
        return cls(values[order].astype(complex), right, np.linalg.inv(right))

    @property
    def visible(self) -> Mask:
        """The modes that a record can show: neither neutral nor stiff."""
        return (abs(self.eigenvalues) > NEUTRAL) & (abs(self.eigenvalues) < STIFF)

    @cached_property
    def listed(self) -> Indices:
        """The visible modes, one of each conjugate pair."""
        return np.flatnonzero(self.visible & (self.eigenvalues.imag >= 0))

    @property
    def conjugates(self) -> Indices:
        """Where each mode's conjugate is: next to it, or for a real one itself."""
        side = np.sign(self.eigenvalues.imag)
        return np.asarray(np.arange(len(side)) + side, dtype=int)

    @cached_property
    def shifted(self) -> Complexes:
        """The visible eigenvalues as the trapezoidal rule shows them: λ + λ³h²/12 + ..."""
        return np.asarray(2 * RATE * np.arctanh(self.visible * self.eigenvalues / (2 * RATE)))

    def analysis(self, model: Linearisation) -> ModalAnalysis:
        factors = abs(self.right * self.left.T)[:, self.listed]
        factors /= factors.sum(axis=0)
        rotors = np.array(
            [
                factors[np.isin(model.states, [f"{site}.delta", f"{site}.omega"])].sum(axis=0)
                for site in model.inertia
            ]
        )
        rotors /= np.maximum(rotors.sum(axis=0), np.finfo(float).tiny)
        return ModalAnalysis(
            self.eigenvalues[self.listed], model.states, factors, tuple(model.inertia), rotors
        )


def linear_response(model: Linearisation, levels: Floats) -> tuple[Floats, Floats]:
    """The states' displacement and the raw outputs under these inputs, samples first."""
    implicit = 2 * RATE * np.eye(len(model.a)) - model.a
    step = np.linalg.solve(implicit, implicit + 2 * model.a)
    states = np.zeros((len(levels), len(model.a)))
    states[1:] = (levels[1:] + levels[:-1]) @ np.linalg.solve(implicit, model.b).T
    for sample in range(1, len(states)):
        states[sample] += step @ states[sample - 1]
    return states, model.outputs + states @ model.c.T + levels @ model.d.T
