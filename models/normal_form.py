"""Second-order normal form of x' = A x + ½ H(x, x).

In modal coordinates x = U y, with V = U⁻¹, the change y = z + h2(z, z) removes the quadratic
terms, so that zⱼ(t) = zⱼ₀ exp(λⱼ t) up to third order.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..pmu.arrays import Complexes, Floats, Mask

# λk + λl is near-resonant with λj if the two barely part while mode j lasts: they differ by
# less than this share of its decay rate, or by less than the floor, in 1/s.
RESONANT_SHARE = 0.1
RESONANT_FLOOR = 0.02


@dataclass(frozen=True)
class Resonance:
    """A sum of two eigenvalues that all but equals a third, and how much it drives that mode."""

    mode: complex
    parents: tuple[complex, complex]
    drive: float  # |Cʲₖₗ yₖ₀ yₗ₀|, in 1/s


@dataclass(frozen=True, eq=False)
class NormalForm:
    """The normal form, and a free response that starts from the modal displacement `y0`.

    Conjugates are listed apart. Tensors are indexed [j, k, l], and sums run over all k and l.
    """

    eigenvalues: Complexes
    right: Complexes  # U, states x modes
    left: Complexes  # V, modes x states
    quadratic: Complexes  # Cʲₖₗ = ½ Σₚ Vⱼₚ (Uᵀ Hᵖ U)ₖₗ
    y0: Complexes

    @classmethod
    def from_hessian(
        cls, eigenvalues: Complexes, right: Complexes, hessian: Floats, displacement: Floats
    ) -> "NormalForm":
        left = np.linalg.inv(right)
        quadratic = np.tensordot(left, in_modes(hessian, right), axes=1)
        return cls(eigenvalues, right, left, quadratic, left @ displacement)

    @property
    def sums(self) -> Complexes:
        return np.add.outer(self.eigenvalues, self.eigenvalues)

    @property
    def detuning(self) -> Complexes:
        """λₖ + λₗ − λⱼ."""
        return self.sums - self.eigenvalues[:, None, None]

    @cached_property
    def resonant(self) -> Mask:
        width = np.maximum(RESONANT_SHARE * abs(self.eigenvalues.real), RESONANT_FLOOR)
        return np.asarray(abs(self.detuning) < width[:, None, None])

    @cached_property
    def h2(self) -> Complexes:
        """Cʲₖₗ / (λₖ + λₗ − λⱼ). Near-resonant terms are zero here; `response` keeps them."""
        return self.quadratic / np.where(self.resonant, np.inf, self.detuning)

    @cached_property
    def z0(self) -> Complexes:
        """The root of z + h2(z, z) = y0, or its second-order series where none is near."""
        z = series = self.y0 - self.h2 @ self.y0 @ self.y0
        for _ in range(20):
            slope = self.h2 @ z
            step = np.linalg.solve(np.eye(len(z)) + 2 * slope, z + slope @ z - self.y0)
            z = z - step
            if abs(step).max() <= 1e-10 * abs(z).max():
                return z
        return series

    @property
    def interaction_indices(self) -> Floats:
        """For each mode, the largest |h2ʲₖₗ zₖ₀ zₗ₀| over |zⱼ₀|."""
        largest = abs(self.h2 * np.outer(self.z0, self.z0)).max(axis=(1, 2))
        return np.asarray(largest / np.maximum(abs(self.z0), np.finfo(float).tiny))

    def resonances(self, count: int = 10) -> list[Resonance]:
        """The near-resonances that drive their mode most, one of each conjugate pair."""
        poles = self.eigenvalues
        drive = abs(self.quadratic * np.outer(self.y0, self.y0))
        listed = np.triu(self.resonant) & (poles.imag >= 0)[:, None, None]
        ranked = np.argwhere(listed)[np.argsort(-drive[listed])[:count]]
        return [Resonance(poles[j], (poles[k], poles[m]), drive[j, k, m]) for j, k, m in ranked]

    def response(self, times: Floats) -> Floats:
        """The predicted displacement, samples x states, with near-resonances in bounded form."""
        waves = np.exp(np.outer(times, self.eigenvalues))
        z = self.z0 * waves
        y = z + np.einsum("jkl,tk,tl->tj", self.h2, z, z, optimize=True)
        for j, resonant in enumerate(self.resonant):
            drive = (self.quadratic[j] * np.outer(self.y0, self.y0))[resonant]
            phase = np.outer(times, (self.sums - self.eigenvalues[j])[resonant])
            growth = np.divide(np.expm1(phase), phase, out=np.ones_like(phase), where=phase != 0)
            y[:, j] += times * waves[:, j] * (growth @ drive)
        return np.asarray((y @ self.right.T).real)

    def participation(self, state: int, displacement: float) -> tuple[Complexes, Complexes]:
        """Second-order participation of a state that alone is displaced by this much.

        Returns its factor in each mode j, and in each pair (k, l).
        """
        start = displacement * self.left[:, state]
        excited = start - self.h2 @ start @ start
        pairs = np.tensordot(self.right[state], self.h2, axes=1) * np.outer(excited, excited)
        return self.right[state] * excited / displacement, pairs / displacement


def in_modes(hessian: Floats, right: Complexes) -> Complexes:
    """½ Uᵀ Hᵖ U for each row p."""
    return 0.5 * (right.T @ hessian @ right)
