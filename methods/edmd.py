"""Extended Dynamic Mode Decomposition (Williams, Kevrekidis and Rowley 2015)."""

from dataclasses import dataclass, replace

from .conditioned import Models, RingdownMethod
from .era import realisations
from .lifting import LiftedMethod
from .numerics.hankel import require_fit
from .numerics.preparation import Signals
from .settings import require_count

_SPAN_S = 6.6  # from the suite `tuning`


@dataclass(frozen=True, kw_only=True)
class EDMD(LiftedMethod, RingdownMethod):
    """One-step regression on ESI's dictionary, through a truncated SVD.

    Args:
        order: The number of poles, conjugates counted. By default, chosen from the data.
        bandwidth: The fastest mode of interest, in Hz. By default, from the spectrum.
        components: How many principal components to keep. By default, those above the noise.
        degree: The highest degree of the monomials, 1 to 8. At 1 nothing is lifted.
        lifted: How many of the leading principal components enter the monomials.
        weight: The size of all monomials together, relative to the first component.
        span: Of ambient data, how many seconds of the output correlations are analysed.
        delays: How many earlier samples join each lifted sample. The ESI paper's EDMD has 0,
            which needs measurements of the whole state.

    Raises:
        InputError: A setting is out of range, or the dictionary would be too large to build.

    Example:
        >>> t = np.arange(600) / 30
        >>> ringdown = gm.Recording(np.exp(-0.2 * t) * np.cos(2 * np.pi * 0.7 * t), rate=30)
        >>> modes = gm.EDMD().identify(ringdown)
        >>> print(f"{modes.frequency_hz[0]:.2f} Hz, {modes.damping_ratio[0]:.1%}")
        0.70 Hz, 4.5%
    """

    delays: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("delays", self.delays, 0, optional=True)

    def models(self, signals: Signals, highest: int) -> Models:
        lifted = self.lift(signals)
        delays = signals.lags(_SPAN_S, highest, 1 / 3) if self.delays is None else self.delays
        require_fit(lifted, delays + 2, "delays")
        models = realisations(lifted, delays + 1, highest, signals.noise)
        return replace(models, degree=self.degree)
