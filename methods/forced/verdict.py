"""Which site is the source: one that shows the line most clearly, and acts as a source does.

The clearest site may only be the neighbour of a source without a PMU. A passive machine absorbs
energy, and its Q falls as its voltage rises. A forced governor feeds energy through P, and a forced
exciter raises Q and V together, often while it absorbs energy.

Where those signs are not plain, a logistic model weighs them with tests of whether the site answers
the line as it answers the grid's noise. `tools/fit_verdict.py` fits its weights. They and the
limits come from simulations of the two-area, 39-bus and WECC grids and of random rings, on seeds
that no suite uses.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...pmu.arrays import Floats
from .evidence import Phasors
from .terminals import ANGLE, P, Q, V

LEAST_CLARITY = 40.0  # ten times what chance gives
# A site's clarity over the best other site's.
_CONTENDS, _LEADS, _STANDS_OUT = 0.3, 1.5, 4.0
_SIGMAS = 2.0  # standard errors at which a sign counts
_SHARE = 0.12  # of the sum of all sites' magnitudes, at which a flow or a drive counts
_SUPPLY = 0.08  # of what all sites absorb: losses in the grid can take far more than they do
_Q_WEIGHT = 3.0  # of Re(Qv*) against Im(Pθ*) in the drive, which is empirical
_MOSTLY_ACTIVE = 0.45  # |Q| over |P|, below which a swing is a rotor's
_MOST = 0.5  # of all sites' flows, which a passive machine's Re(Qv*) does not reach
_OWN_Q = 0.6  # the share of Q that must be the site's own doing, for an exciter

# The log-odds of a forced governor, and of a forced exciter, against a passive site: the weights of
# `Conduct.measures`.
WEIGHTS = np.array(
    [
        [-6.86, 3.8, 0.29, -1.27, 1.24, 0.14, -1.12, 1.21, 0.94],
        [-8.78, 2.46, 1.84, 0.26, 0.95, 1.22, 1.92, -0.22, -1.02],
    ]
)

_FEEDS = "it feeds energy into the grid"
_EXCITES = "its Q and V rise together, as under a forced exciter"
_DEVICES = (
    "its P swings of its own accord, as under a forced governor",
    "its Q and V swing of their own accord, as under a forced exciter",
)


@dataclass(frozen=True)
class Accusation:
    """The position of the source among the sites, or None, and why."""

    site: int | None
    reason: str


@dataclass(frozen=True)
class Conduct:
    """One site's part in a line. `flow` and `drive` are shares of all sites' magnitudes."""

    departures: tuple[float, ...]  # of v and of θ from the other three, and of P from v and θ
    clarity: float
    lead: float
    flow: float
    drive: float
    supply: float  # Im(Pθ*), over all that sites absorb
    active_sigmas: float
    active_sine: float  # of the phase by which P leads θ
    reactive: float  # Re(Qv*), over the sum of all |Im(Pθ* + Qv*)|
    reactive_sigmas: float
    q_over_p: float
    own_q: float

    @property
    def measures(self) -> Floats:
        """What the odds are linear in. Each is compressed, so that none decides alone."""
        ratios = np.log(np.clip([self.lead, self.q_over_p], 1e-2, 1e2))
        sigmas = np.arcsinh(np.clip([self.active_sigmas, self.reactive_sigmas], -100, 100))
        return np.array([1.0, self.drive, *ratios, *sigmas, *np.log1p(self.departures)])

    def sign_of_a_source(self, true_angles: bool) -> str | None:
        rotor, excited = self.q_over_p < _MOSTLY_ACTIVE, self.reactive_sigmas > _SIGMAS
        # A Q that falls as V rises is passive. But in resonance a source has the mode's Q too.
        passive_q = _SHARE * (2 if true_angles and self.lead >= 1 else 1)
        feeds = self.flow > _SHARE and self.reactive > -passive_q
        supplies = feeds and self.active_sigmas > _SIGMAS and self.supply > _SUPPLY
        if supplies and (self.lead >= 1 or (self.lead > _CONTENDS and self.drive > _SHARE)):
            return _FEEDS
        # Without load noise, as in many simulations, clarity says little. This sign needs none.
        dominates = self.reactive > _MOST and self.drive > (_SHARE if self.lead >= 1 else _MOST)
        if excited and dominates and not (true_angles and rotor):
            return _EXCITES
        # With true angles the odds decide the rest. They were not fitted to speeds or frequencies.
        if true_angles or self.lead < _LEADS:
            return None
        # A passive rotor that resonates raises Q with V too. Its loss shows only in a true angle.
        if excited and self.drive > _SHARE and (not rotor or self.own_q > _OWN_Q):
            return _FEEDS if rotor and feeds else _EXCITES
        if feeds and rotor and self.active_sigmas > _SIGMAS / 2:
            return _FEEDS
        if self.lead < _STANDS_OUT:
            return None
        if self.active_sigmas > 1.5 * _SIGMAS and self.active_sine > _SHARE:
            return _FEEDS
        return _EXCITES if self.own_q > 2 and self.q_over_p > _SHARE else None

    def likely_source(self, harmonics: Sequence["Conduct"]) -> str | None:
        """Why the odds favour a source, if they do.

        A site's harmonics are not independent, so their log-odds are averaged and not added.
        """
        odds = np.array([WEIGHTS @ each.measures for each in (self, *harmonics)])
        if np.logaddexp(*odds.T).mean() <= 0:
            return None
        feeds = self.flow > 0 and self.active_sigmas > _SIGMAS
        return _FEEDS if feeds else _DEVICES[int(odds.sum(axis=0).argmax())]


def accuse(
    phasors: Phasors,
    sites: Sequence[str],
    true_angles: bool,
    steady: bool,
    harmonics: Sequence[Phasors] = (),
) -> Accusation:
    """A line that is not `steady` may be a peak that noise made, and must be twice as clear."""
    least = LEAST_CLARITY * (1 if steady else 2)
    clarity = phasors.clarity()
    order = np.argsort(-clarity).tolist()
    if clarity.max() < least:
        return Accusation(
            None, "the evidence is too weak: no site shows it clearly above its noise"
        )
    conduct = conducts(phasors)
    signs = [(k, conduct[k].sign_of_a_source(true_angles)) for k in order if clarity[k] >= least]
    if true_angles:
        multiples = [conducts(each)[order[0]] for each in harmonics]
        clear = [each for each in multiples if each.lead >= 1 and each.clarity >= least]
        signs.append((order[0], conduct[order[0]].likely_source(clear)))
    for k, sign in signs:
        if sign:
            clearest = ", and shows the line most clearly" * (k == order[0] and len(sites) > 1)
            return Accusation(k, sign + clearest)
    if len(sites) == 1 or not true_angles:
        wanted = "more sites" if true_angles else "voltage angles"
        return Accusation(
            None,
            f"the evidence is too weak: it is clearest at {sites[order[0]]}, but no site acts as a "
            f"source; {wanted} would tell more",
        )
    return Accusation(
        None,
        f"no measured site is the source: it is clearest at {sites[order[0]]}, which does not act "
        "as one, so look there and nearby",
    )


def conducts(phasors: Phasors) -> list[Conduct]:
    """Each site's part in a line."""

    def over(part: Floats, whole: Floats | float) -> Floats:
        return np.asarray(part / np.maximum(whole, 1e-9 * abs(part) + 1e-300))

    line, clarity = phasors.line, phasors.clarity()
    active, reactive = phasors.product(P, ANGLE, -1j), phasors.product(Q, V)
    flow = active.value + phasors.product(Q, V, -1j).value
    drive = active.value + _Q_WEIGHT * reactive.value
    first, second = (sorted(clarity.tolist(), reverse=True) * 2)[:2]  # a lone site is its own rival
    rival = np.where(clarity == first, second, first)
    columns = (
        clarity,
        over(clarity, rival),
        over(flow, abs(flow).sum()),
        over(drive, abs(drive).sum()),
        over(active.value, -flow.clip(max=0).sum()),
        active.sigmas,
        over(active.value, abs(line[:, P] * line[:, ANGLE])),
        over(reactive.value, abs(flow).sum()),
        reactive.sigmas,
        over(abs(line[:, Q]), abs(line[:, P])),
        phasors.unexplained_q(),
    )
    tests = ((V, [ANGLE, P, Q]), (ANGLE, [V, P, Q]), (P, [V, ANGLE]))
    departures = np.column_stack([phasors.departure(*test) for test in tests]).tolist()
    rows = zip(np.column_stack(columns).tolist(), departures, strict=True)
    return [Conduct(tuple(departed), *row) for row, departed in rows]
