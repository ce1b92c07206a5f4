"""The likelihood of a driven model, by its one-step prediction errors, with its derivatives.

The predictor is x[t+1] = F x[t] + K y[t], with F = A − K C. It is run in F's eigenvectors, where
each state is a first-order recursion. Each stretch's first state and straight line enter linearly,
and are solved for.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from ...pmu.arrays import Complexes, Floats
from .model import DrivenModel
from .stretches import Stretches

_RIDGE = 1e-9  # keeps a first state solvable where the signals hardly show a part of it
_OPENING = 60  # samples of a stretch in which an event tells most: none of them is skipped
_ROWS_PER_PARAMETER = 8
_HOLE = 10.0  # radians a stretch: how far from 0 Hz the removal of a line shows
_LONG_MEMORY = 0.9  # of a root of F
_MOST_GROWTH = 25.0  # of the logarithm, over a stretch: more would drown the errors in rounding


@dataclass(frozen=True, eq=False)
class Prediction:
    """A model's predictions of some signals, whose errors are taken to have unit covariance."""

    data: Stretches
    model: DrivenModel

    def of(self, model: DrivenModel) -> "Prediction":
        return Prediction(self.data, model)

    @cached_property
    def misfit(self) -> float:
        """-2 log-likelihood, but for a constant; infinite where the predictor blows up.

        A state that the predictor forgets slowly has a wide choice of first values, and the
        second term charges for that. Without it, a fit would deny that noise drives the modes.
        """
        if self.radius > np.exp(_MOST_GROWTH / self.data.elapsed.max()):
            return np.inf
        return float(np.vdot(self.errors, self.errors) + self._eigen[3] @ self._memory[0])

    @property
    def radius(self) -> float:
        """The size of F's largest root. Past 1, the predictor never forgets."""
        return float(np.abs(self._eigen[0]).max(initial=0))

    def steadied(self) -> "Prediction":
        """With F's roots pulled well inside the unit circle: a search stalls on that circle."""
        roots, right, left, _ = self._eigen
        most = 1 - _HOLE / 2 / max(self.data.elapsed.max(), 10 * _HOLE)
        if self.radius <= most:
            return self
        moves = roots * np.minimum(most / np.abs(roots) - 1, 0)
        a = self.model.a + ((right * moves) @ left).real
        return self.of(DrivenModel.of(a, self.model.c, self.model.k))

    @property
    def errors(self) -> Floats:
        """Samples x signals: the prediction errors, times the root of each sample's weight."""
        return self._solved[0]

    @property
    def overfit(self) -> float:
        """The noise's variance over that of the errors, which the parameters have made smaller."""
        return self.errors.size / max(self.errors.size - len(self.model.parameters), 1.0)

    @cached_property
    def states(self) -> Floats:
        """Samples x states: each predicted from the samples before it."""
        return np.asarray((self._solved[1] @ self._eigen[1].T).real)

    @cached_property
    def gradient(self) -> Floats:
        """Of half the misfit, by the parameters; from one pass backward in time."""
        model, (_, right, left, _) = self.model, self._eigen
        pulls, later = self._pulls, self._later
        by_memory = ((right * self._memory[1]) @ left).real.T
        by_a = by_memory - later.T @ self.states
        by_c = -(pulls - later @ model.k).T @ self.states - model.k.T @ by_memory
        by_k = -later.T @ self._innovations - by_memory @ model.c.T
        return np.concatenate([np.tensordot(model.a_slopes, by_a), by_c.T.ravel(), by_k.ravel()])

    def score(self, further: Floats) -> Floats:
        """The slope of half the misfit by further parameters, as `information` takes them."""
        return np.asarray(-np.tensordot(self._later, further, 2))

    def information(self, further: Floats | None = None) -> Floats:
        """JᵀJ, for the slope J of the predictions by the parameters.

        `further` (samples x states x changes) adds parameters: for each, what it adds to x[t+1].
        """
        return self._gram(further, 1)

    def rough_information(self) -> Floats:
        """The same from a share of the samples: enough to steer a search, at less cost."""
        stride = max(1, self.errors.size // (_ROWS_PER_PARAMETER * len(self.model.parameters)))
        return self._gram(None, stride)

    def _gram(self, further: Floats | None, stride: int) -> Floats:
        model, left, seen = self.model, self._eigen[2], self._seen
        size, width = model.k.shape
        inputs = np.hstack([self.states, self._innovations])
        filtered = self._recursion(inputs[:, None, :]).transpose(0, 2, 1)
        more = None if further is None else self._recursion(left @ further)
        # How each parameter acts on the signals, through each root of F.
        through_c = seen.T[:, :, None] * (-left @ model.k)[:, None, :]
        through_k = seen.T[:, :, None] * left[:, None, :]
        through_a = np.einsum("ok,kb,pbi->ikop", seen, left, model.a_slopes, optimize=True)
        ends = np.cumsum([size, model.k.size, model.k.size, 0 if more is None else more.shape[2]])
        gram = np.zeros((ends[-1],) * 2)
        gram[: ends[2], : ends[2]] = self._memory_curvature
        for span in self.data.spans:
            count = span.stop - span.start
            rows = np.r_[: min(_OPENING, count), _OPENING:count:stride]
            roots = np.sqrt(self.data.weights[span][rows] * np.where(rows < _OPENING, 1, stride))
            lines = np.linalg.qr(roots[:, None] * np.vander(rows, 2))[0]
            taken = rows + span.start
            signals = _weighted(filtered[taken], roots, lines)
            columns = np.empty((width, len(rows), ends[-1] + 2 * len(left)))
            by_a, by_c, by_k, by_more, by_first = np.split(columns, ends, axis=2)
            states = _weighted(self.states[taken], roots, lines)
            first = _weighted(self._powers[rows], roots, lines)
            of_states, of_errors = (
                np.ascontiguousarray(each) for each in np.split(signals, [size], 1)
            )
            for signal in range(width):
                by_a[signal] = _real(
                    of_states.reshape(len(rows), -1), through_a[:, :, signal].reshape(-1, size)
                )
                by_c[signal] = _real(of_states, through_c[:, signal]).reshape(len(rows), -1)
                by_c[signal, :, signal::width] += states
                by_k[signal] = (
                    _real(of_errors, through_k[:, signal]).transpose(0, 2, 1).reshape(len(rows), -1)
                )
                by_first[signal] = (first * seen[signal]).view(float)
            if more is not None:
                by_more[:] = (seen @ _weighted(more[taken], roots, lines)).real.transpose(1, 0, 2)
            flat = columns.reshape(-1, columns.shape[2])
            products = flat.T @ flat
            products[np.diag_indices(len(products))] *= 1 + _RIDGE  # outweighs all rounding
            own, cross = products[ends[-1] :, ends[-1] :], products[ends[-1] :, : ends[-1]]
            gram += products[: ends[-1], : ends[-1]] - cross.T @ _solve(own, cross)
        return gram

    @cached_property
    def _eigen(self) -> tuple[Complexes, Complexes, Complexes, Floats]:
        """F's roots, one per pair; its right and left vectors; and how many roots each counts for.

        The right vectors are multiplied by that count, so that a real part gives the whole sum.
        """
        roots, right = np.linalg.eig(self.model.a - self.model.k @ self.model.c)
        upper = roots.imag >= 0
        counts = np.where(roots.imag > 0, 2.0, 1.0)[upper]
        left = np.linalg.inv(right)[upper].astype(complex)
        return roots[upper] + 1e-12 + 0j, right[:, upper] * (counts + 0j), left, counts

    @cached_property
    def _pulls(self) -> Floats:
        return np.asarray(self.errors * np.sqrt(self.data.weights)[:, None])

    @cached_property
    def _later(self) -> Floats:
        """Samples x states: how much a push on the next state would lower half the misfit."""
        return (self._recursion(self._pulls @ self._seen, backward=True) @ self._eigen[2]).real

    @cached_property
    def _seen(self) -> Complexes:
        return np.asarray(self.model.c @ self._eigen[1])

    @cached_property
    def _innovations(self) -> Floats:
        return np.asarray(self.data.values - self.states @ self.model.c.T)

    @cached_property
    def _powers(self) -> Complexes:
        """Samples x roots of F: each root's powers, for the longest stretch."""
        roots = self._eigen[0]
        steps = np.arange(self.data.elapsed.max() + 1)[:, None]
        # Tiny numbers are cut to zero: a processor is slow on those near the end of its range.
        factors = np.where(steps * np.log(np.abs(roots)) > -40, roots, 0)
        factors[0] = 1
        return np.asarray(factors.cumprod(axis=0))

    @cached_property
    def _memory(self) -> tuple[Floats, Complexes]:
        """For each root f of F, its charge in the misfit, and half the derivative of that by f.

        A stretch's first state costs log Σ|f|²ᵗ. Its straight line costs −4 log|1 − f| near f = 1,
        as in restricted maximum likelihood: taking a line out leaves a hole in the spectrum at
        0 Hz, which a root at 1 would otherwise fit.
        """
        squares = self._powers.real**2 + self._powers.imag**2
        last = np.diff(self.data.edges) - 1
        sums = squares.cumsum(axis=0)[last]
        moments = (squares * np.arange(len(squares))[:, None]).cumsum(axis=0)[last]
        roots = self._eigen[0]
        charge = np.log(sums) + 2 * np.log1p(self._nearness)
        slope = moments / sums / roots + 2 * self._nearness / (1 + self._nearness) / (1 - roots)
        return charge.sum(axis=0), slope.sum(axis=0)

    @cached_property
    def _nearness(self) -> Floats:
        """Stretches x roots of F: that hole's width over the root's distance from 1, squared."""
        holes = _HOLE / np.diff(self.data.edges)[:, None]
        return np.asarray(np.abs(holes / (1 - self._eigen[0])) ** 2)

    @cached_property
    def _memory_curvature(self) -> Floats:
        """What the charge for a long memory adds to the information."""
        model, (roots, right, left, counts) = self.model, self._eigen
        slow = np.abs(roots) > _LONG_MEMORY
        right, left = (right / counts)[:, slow].T, left[slow]
        slopes = np.hstack(
            [
                np.einsum("ra,pab,rb->rp", left, model.a_slopes, right),
                -(right[:, :, None] * (left @ model.k)[:, None]).reshape(-1, model.k.size),
                -(left[:, :, None] * (right @ model.c.T)[:, None]).reshape(-1, model.k.size),
            ]
        )
        slopes = (slopes / roots[slow, None]).real
        # The variance of t under the weights |f|²ᵗ, nearly: for a fading root and a lasting one.
        spread = 1 / (
            4 * np.log(np.abs(roots[slow])) ** 2 + 12 / np.diff(self.data.edges)[:, None] ** 2
        )
        spread += (self._nearness / (1 + self._nearness) / np.abs(1 - roots) ** 2)[:, slow]
        return np.asarray((slopes.T * 2 * counts[slow] * spread.sum(axis=0)) @ slopes)

    @cached_property
    def _solved(self) -> tuple[Floats, Complexes]:
        """The weighted errors, and the states in F's eigenvectors, from the best first states."""
        data, seen = self.data, self._seen
        states = self._recursion(data.values @ (self._eigen[2] @ self.model.k).T)
        errors = data.values - (states @ seen.T).real
        plain, conjugated = seen.T @ seen, seen.conj().T @ seen
        for number, span in enumerate(data.spans):
            powers = self._powers[: span.stop - span.start]
            roots, lines = np.sqrt(data.weights[span]), data.lines[number]
            waves, rest = (_weighted(each, roots, lines) for each in (powers, errors[span]))
            same, mixed = (waves.T @ waves) * plain, (waves.conj().T @ waves) * conjugated
            plus, minus = mixed + same, mixed - same
            gram = np.vstack(
                [np.hstack([plus.real, -plus.imag]), np.hstack([minus.imag, minus.real])]
            )
            pull = ((rest @ seen) * waves).sum(axis=0)
            both = _solve(gram, 2 * np.concatenate([pull.real, -pull.imag]))
            first = both[: len(pull)] + 1j * both[len(pull) :]
            errors[span] = rest - (waves @ (seen * first).T).real
            states[span] += powers * first
        return errors, states

    def _recursion(self, inputs: Floats | Complexes, *, backward: bool = False) -> Complexes:
        """s[t+1] = f s[t] + inputs[t] from zero in each stretch, for each root f of F.

        `inputs` is samples x roots, or samples x roots (or 1) x columns. All the recursions
        together are one bidiagonal system of equations.
        """
        roots, samples = self._eigen[0], len(inputs)
        linked = self.data.elapsed[1:] > 0
        band = np.zeros((len(roots), samples, 2), dtype=complex)
        band[:, :-1, 1] = -roots[:, None] * linked
        sides = np.zeros((*inputs.shape[2:], len(roots), samples), dtype=complex)
        if backward:
            sides[..., :-1] = inputs.T[..., 1:] * linked
        else:
            sides[..., 1:] = inputs.T[..., :-1] * linked
        solved = lapack.ztbtrs(
            band.reshape(-1, 2).T,
            sides.reshape(-1, len(roots) * samples).T,
            uplo="L",
            trans="T" if backward else "N",
            diag="U",
            overwrite_b=True,
        )[0]
        return np.asarray(solved.T.reshape(sides.shape).T)


def _weighted(values: NDArray[Any], roots: Floats, lines: Floats) -> NDArray[Any]:
    """Values (samples first) times the `roots` of their weights, less their straight `lines`."""
    flat = np.ascontiguousarray(values).reshape(len(values), -1).view(float) * roots[:, None]
    flat -= lines @ (lines.T @ flat)
    return np.asarray(flat.view(values.dtype).reshape(values.shape))


def _real(signals: Complexes, gains: Complexes) -> Floats:
    """Re(signals @ gains), at the cost of a real product."""
    flat = signals.reshape(-1, len(gains)).view(float)
    both = np.stack([gains.real, -gains.imag], axis=1).reshape(2 * len(gains), -1)
    return np.asarray((flat @ both).reshape(*signals.shape[:-1], -1))


def _solve(gram: Floats, sides: Floats) -> Floats:
    diagonal = gram.diagonal()
    raised = _RIDGE * (diagonal + 1e-9 * diagonal.max()) + 1e-100
    return np.asarray(np.linalg.solve(gram + np.diag(raised), sides))
