"""Extended Subspace Identification: a linear (Koopman) model of a nonlinear system's outputs.

Sharma, Ajjarapu and Vaidya, "Data-driven Identification of Nonlinear Power System Dynamics Using
Output-only Measurements", arXiv 2110.01469, section III. The paper's steps, in order:

1. Lift the measurements y with a dictionary of monomials:   Y = Φ(y)
2. Project the future of Y onto its past:                    O = Y_f / Y_p
3. Decompose the projection:                                 O = U S Vᵀ
4. Recover the lifted states:                                Γ = U₁ √S₁,  ψ = Γ† O
5. Regress the next state, and the output, on the state:     ψ[t+1] = K ψ[t],  Y[t] = M ψ[t]

`ESI._subspace` takes steps 1 to 3, once for all orders. `Subspace` takes steps 4 and 5 at each
order. The eigenvalues of K are the discrete-time poles. The paper's weights W₁ and W₂ are
identities.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..pmu import Recording
from ..pmu.arrays import Complexes, Floats
from .ambient.detection import is_ambient
from .ambient.identify import identify_stochastic
from .conditioned import MAX_AUTOMATIC_ORDER, Models, highest_order
from .lifting import LiftedMethod
from .modes import Modes
from .numerics.exponentials import continuous
from .numerics.hankel import require_fit, side_by_side
from .numerics.preparation import Signals, condition, decimate, reduce
from .numerics.subspace import Decomposition, NestedSolver, count_above_noise, decompose, project
from .numerics.threads import one_thread
from .settings import require_count

# The first samples serve only as the past, and a ringdown is strongest there: so the past is short.
# The future tells close modes apart: so it is long. Both spans come from the suite `tuning`.
PAST_S, FUTURE_S = 0.36, 4.8
_PAST_SHARE, _FUTURE_SHARE = 1 / 4, 1 / 3  # of the record, at most: the rest gives the columns
_LONGEST_FUTURE = 100  # block rows: at a high rate more would cost much time, and gain little
_EVEN_S = 1.2  # of a past and a future of one length: about one cycle of a rotor mode
_ROWS_PER_STATE = 2  # few signals need a longer past, or it cannot tell the states apart


@dataclass(frozen=True, eq=False)
class KoopmanModel:
    """ψ[t+1] = K ψ[t] and Y[t] = M ψ[t]. The channels move about their means as B Y[t].

    Attributes:
        K: States x states: the Koopman matrix, for one step of 1 / `rate` seconds.
        M: Lifted outputs x states.
        B: Channels x lifted outputs, in each channel's unit.
        rate: Samples per second, after decimation.
    """

    K: Floats
    M: Floats
    B: Floats
    rate: float


@dataclass(frozen=True, kw_only=True)
class ESI(LiftedMethod):
    """Extended Subspace Identification: subspace identification of the lifted outputs.

    Args:
        order: The number of poles, conjugates counted. By default, chosen from the data.
        bandwidth: The fastest mode of interest, in Hz. By default, from the spectrum.
        components: How many principal components to keep. By default, those above the noise.
        degree: The highest degree of the monomials, 1 to 8. At 1 nothing is lifted.
        lifted: How many of the leading principal components enter the monomials.
        weight: The size of all monomials together, relative to the first component.
        lags: Block rows of the past and of the future alike, in decimated samples.
        past: Block rows of the past alone, for a free response. By default `lags`, or 0.36 s.
        future: The same for the future. By default `lags`, or 4.8 s.

    Raises:
        InputError: A setting is out of range, or the dictionary would be too large to build.

    Example:
        >>> t = np.arange(600) / 30
        >>> ringdown = gm.Recording(np.exp(-0.2 * t) * np.cos(2 * np.pi * 0.7 * t), rate=30)
        >>> modes = gm.ESI().identify(ringdown)
        >>> print(f"{modes.frequency_hz[0]:.2f} Hz, {modes.damping_ratio[0]:.1%}")
        0.70 Hz, 4.5%
    """

    lags: int | None = None
    past: int | None = None
    future: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("lags", self.lags, 2, optional=True)
        require_count("past", self.past, 1, optional=True)
        require_count("future", self.future, 2, optional=True)

    @one_thread()
    def identify(self, recording: Recording) -> Modes:
        """The modes of a free response, or of a long record that proves to be ambient data."""
        channels = decimate(recording, self.bandwidth)
        signals = reduce(channels, self.components)
        if is_ambient(signals, _poles_without_lifting):
            return identify_stochastic(recording, channels, signals, self.order, self.lags)
        return self._modes(recording, signals)

    @one_thread()
    def identify_ambient(self, recording: Recording) -> Modes:
        """The modes of ambient data, with standard errors. Small swings need no lifting."""
        channels = decimate(recording, self.bandwidth)
        signals = reduce(channels, self.components)
        return identify_stochastic(recording, channels, signals, self.order, self.lags)

    @one_thread()
    def koopman(self, recording: Recording) -> KoopmanModel:
        """The K and M of a free response, at the order that `identify` uses."""
        signals = condition(recording, self.bandwidth, self.components)
        order = self._choose(self.family(signals), signals)[0]
        subspace = self._subspace(signals, order)
        # The first lifted outputs are the signals themselves; the monomials map to no channel.
        to_channels = np.zeros((signals.mixing.shape[1], subspace.outputs))
        to_channels[:, : len(signals.mixing)] = signals.mixing.T
        return KoopmanModel(*subspace.regress(order), to_channels, signals.rate)

    def models(self, signals: Signals, highest: int) -> Models:
        """The eigenvalues of K at each order up to `highest`, or as far as the data allows."""
        subspace = self._subspace(signals, highest)
        return Models(
            roots=lambda order: np.linalg.eigvals(subspace.transition(order)),
            highest=subspace.highest_order,
            rank=subspace.svd.rank(signals.noise, subspace.projection.shape[1]),
            degree=self.degree,
        )

    def _subspace(self, signals: Signals, highest: int) -> "Subspace":
        # 1. Lift.
        lifted = self.lift(signals)
        # 2. Project.
        past, future = self._horizons(signals)
        require_fit(lifted, past + future, "future" if self.past or self.future else "lags")
        projection = project(lifted, past, future)
        # 3. Decompose.
        return Subspace(projection, decompose(projection, highest), outputs=lifted.shape[1])

    def _horizons(self, signals: Signals) -> tuple[int, int]:
        """Block rows of the past and of the future, where the settings do not give them."""
        past, future = self.past or self.lags, self.future or self.lags
        if past and future:
            return past, future
        rows = _ROWS_PER_STATE * (self.order or _count_states(signals))
        return (
            past or signals.lags(PAST_S, rows, _PAST_SHARE),
            future or _future_rows(signals, rows),
        )


@dataclass(frozen=True, kw_only=True)
class EvenESI(ESI):
    """ESI with a past as long as its future, for a record that is no clean free response.

    The longer past skips the first cycle, where a field record is least like a free response.
    """

    def _horizons(self, signals: Signals) -> tuple[int, int]:
        lags = self.lags or signals.lags(_EVEN_S, highest_order(signals, self.order), _PAST_SHARE)
        return self.past or lags, self.future or lags


@dataclass(frozen=True, eq=False)
class Subspace:
    """The projection O and its leading singular triplets, from which each order's model follows."""

    projection: Floats  # O: one block row for each step into the future
    svd: Decomposition
    outputs: int  # the lifted outputs, and so the rows of one block

    @property
    def highest_order(self) -> int:
        """Γ without its last block row must still have a row for each state."""
        return min(len(self.svd.singular), len(self.projection) - self.outputs)

    def recover_states(self, order: int) -> tuple[Floats, Floats]:
        """4. The observability matrix Γ, and the pseudo-inverse of the states ψ.

        The states ψ = Γ† O are √S₁ V₁ᵀ. Regression needs only ψ†, which is then V₁ / √S₁.
        """
        root = np.sqrt(self.svd.singular[:order])
        return self.svd.left[:, :order] * root, self.svd.right[:order].T / root

    def regress(self, order: int) -> tuple[Floats, Floats]:
        """5. K = ψ[t+1] ψ† and M = Y[t] ψ†.

        The next states are ψ[t+1] = Γ₋† O₋, where Γ₋ lacks the last block row. Only their part in
        the row space of ψ counts, and there O₋ is O without its first block row.
        """
        present = self.projection[: self.outputs]
        return self.transition(order), present @ self.recover_states(order)[1]

    def transition(self, order: int) -> Floats:
        """K alone."""
        root = np.sqrt(self.svd.singular[:order])
        return np.asarray(self._shift.leading(order) * root / root[:, None])

    @cached_property
    def _shift(self) -> NestedSolver:
        """The regression for K at every order. O V₁ is U₁ S₁, so it needs U₁ alone."""
        return NestedSolver(self.svd.left[: -self.outputs], self.svd.left[self.outputs :])


def _future_rows(signals: Signals, states: int) -> int:
    return signals.lags(min(FUTURE_S, _LONGEST_FUTURE / signals.rate), states, _FUTURE_SHARE)


def _count_states(signals: Signals) -> int:
    """Roughly the order: the directions of the signals' own Hankel matrices above the noise."""
    rows = _future_rows(signals, MAX_AUTOMATIC_ORDER * signals.values.shape[1])
    matrix, columns = side_by_side(signals.values, rows), signals.values[rows:].size
    return min(count_above_noise(matrix, signals.noise, columns), MAX_AUTOMATIC_ORDER)


def even_models(signals: Signals, order: int | None = None) -> Models:
    """ESI's models without lifting, from a past as long as the future: a start for other fits."""
    return EvenESI(degree=1, order=order).family(signals)


def _poles_without_lifting(signals: Signals) -> Complexes:
    """Continuous-time poles: one for each direction above the noise, and a pair to spare."""
    models = even_models(signals)
    return continuous(models.roots(min(models.highest, models.rank + 2)), signals.rate)
