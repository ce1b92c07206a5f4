"""The model of a grid that noise drives, in innovations form.

    x[t+1] = A x[t] + K e[t],    y[t] = C x[t] + e[t] + a straight line

e is what the past cannot foretell of the signals y: sensor noise, and what the loads did since the
last sample. K says how much of that moves the states. With K = 0 this is a free response in white
noise, and with x[0] of the usual size it is ambient data. Each stretch starts from a state of its
own, which is how events enter.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...pmu.arrays import Complexes, Floats, Indices, Mask
from ..numerics.exponentials import continuous, owners


@dataclass(frozen=True, eq=False)
class DrivenModel:
    """A is in modal form: the states are each root's real part, then each pair's imaginary part.

    `roots` are the discrete-time poles, one per conjugate pair. `c` is signals x states, and `k`
    states x signals.
    """

    roots: Complexes
    c: Floats
    k: Floats

    @classmethod
    def of(cls, a: Floats, c: Floats, k: Floats) -> "DrivenModel":
        """The modal form of a model in any basis."""
        roots, right = np.linalg.eig(a)
        upper = roots.imag >= 0
        roots, right = roots[upper].astype(complex), right[:, upper]
        basis = np.hstack([right.real, -right.imag[:, roots.imag > 0]])
        return cls(roots, c @ basis, np.linalg.lstsq(basis, k)[0])

    @cached_property
    def owner(self) -> Indices:
        """The root that each state belongs to."""
        return owners(self.roots)

    @cached_property
    def a(self) -> Floats:
        return np.asarray(np.tensordot(self.parameters[: len(self.owner)], self.a_slopes, 1))

    @property
    def a_slopes(self) -> Floats:
        """The derivative of A by each root's real part, and then by each pair's imaginary part."""
        count, owner = len(self.roots), self.owner
        states = np.arange(len(owner))
        slopes = np.zeros((len(owner),) * 3)
        slopes[owner, states, states] = 1
        slopes[states[count:], states[count:], owner[count:]] = 1
        slopes[states[count:], owner[count:], states[count:]] = -1
        return slopes

    @property
    def parameters(self) -> Floats:
        """The roots in the order of the states, then Cᵀ and K: all of them state by state."""
        pairs = self.roots.imag[self.roots.imag != 0]
        return np.concatenate([self.roots.real, pairs, self.c.T.ravel(), self.k.ravel()])

    @property
    def parameter_owner(self) -> Indices:
        """The root that each parameter belongs to."""
        return np.concatenate([self.owner, *[np.repeat(self.owner, len(self.c))] * 2])

    @property
    def is_gain(self) -> Mask:
        """Which parameters are those of K."""
        return np.arange(len(self.owner) + 2 * self.k.size)[::-1] < self.k.size

    def moved(self, step: Floats) -> "DrivenModel":
        """The model after a step in its parameters."""
        count, size = len(self.roots), len(self.owner)
        parts, c, k = np.split(self.parameters + step, [size, size + self.c.size])
        roots = parts[:count].astype(complex)
        roots[self.owner[count:]] += 1j * parts[count:]
        return DrivenModel(roots, c.reshape(self.k.shape).T, k.reshape(self.k.shape))

    def without(self, root: int) -> "DrivenModel":
        kept = self.owner != root
        return DrivenModel(np.delete(self.roots, root), self.c[:, kept], self.k[kept])

    def undriven(self, roots: Mask) -> "DrivenModel":
        """With no noise driving these roots."""
        return replace(self, k=self.k * ~roots[self.owner, None])

    def upright(self) -> "DrivenModel":
        """The same model with every pair's root in the upper half plane."""
        signs = np.r_[np.ones(len(self.roots)), np.sign(self.roots.imag[self.roots.imag != 0])]
        roots = self.roots.real + 1j * np.abs(self.roots.imag)
        return DrivenModel(roots, self.c * signs, self.k * signs[:, None])

    def poles(self, rate: float) -> Complexes:
        """The continuous-time poles, for signals at `rate` samples a second."""
        return continuous(self.upright().roots, rate)

    def pole_covariances(self, covariance: Floats, rate: float) -> Floats:
        """Poles x 2 x 2, from the covariance of the roots' parts, in the order of the states."""
        count = len(self.roots)
        parts = np.column_stack([np.arange(count)] * 2)
        parts[self.owner[count:], 1] = np.arange(count, len(self.owner))
        slopes = rate / (self.roots + 1e-12)
        turns = np.array([[slopes.real, -slopes.imag], [slopes.imag, slopes.real]]).transpose(
            2, 0, 1
        )
        turns[self.roots.imag == 0, :, 1] = 0
        return np.asarray(turns @ covariance[parts[:, :, None], parts[:, None, :]] @ turns.mT)

    def by_root(self, columns: Floats) -> Complexes:
        """Columns by state, as one complex column by root: real part + j imaginary part."""
        count = len(self.roots)
        joined = columns[..., :count].astype(complex)
        joined[..., self.owner[count:]] += 1j * columns[..., count:]
        return joined
