"""The departure test against its distribution, and the verdict that rests on it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from gridmodes.methods.forced.evidence import Phasors
from gridmodes.methods.forced.terminals import ANGLE, P, Q, V
from gridmodes.methods.forced.verdict import Conduct

BINS, SITES = 24, 2000


def answering_sites(size, forcing):
    """V is a sum of the other signals and a little noise. The line is `size` times the noise."""
    rng = np.random.default_rng(0)
    signals = rng.normal(size=(BINS + 1, SITES, 4, 2)) @ [1, 1j]
    others = [ANGLE, P, Q]
    signals[0][:, others] *= size
    signals[..., V] = 0.1 * signals[..., V] + signals[..., others] @ [0.3j, 1 - 2j, -0.7]
    signals[0, :, V] += forcing
    return Phasors(1.0, signals[0], signals[1:]).departure(V, others)


@pytest.mark.parametrize("size", [1, 1000])
def test_a_passive_site_departs_by_chance_alone_however_strong_the_line(size):
    assert stats.kstest(answering_sites(size, 0), stats.f(2, 2 * (BINS - 3)).cdf).pvalue > 0.01


def test_a_forced_site_departs():
    assert np.quantile(answering_sites(1, 2.0), 0.01) > stats.f(2, 2 * (BINS - 3)).isf(1e-6)


# The clearest site absorbs energy, and its Q hardly rises with V: no sign is plain.
UNCLEAR = Conduct(
    departures=(1.0, 1.0, 1.0),
    clarity=500.0,
    lead=10.0,
    flow=-0.2,
    drive=-0.1,
    supply=-0.2,
    active_sigmas=-1.0,
    active_sine=-0.1,
    reactive=0.02,
    reactive_sigmas=1.0,
    q_over_p=1.0,
    own_q=1.0,
)


def test_a_site_without_plain_signs_is_named_only_if_it_departs():
    departing = replace(UNCLEAR, departures=(100.0, 1.0, 1.0))
    assert departing.sign_of_a_source(true_angles=True) is None
    assert "exciter" in departing.likely_source([])
    assert UNCLEAR.likely_source([]) is None


def test_harmonics_speak_for_a_site_and_against_it():
    plain = replace(UNCLEAR, departures=(1000.0, 1.0, 1.0), reactive_sigmas=20.0)
    assert UNCLEAR.likely_source([plain, plain])
    barely = replace(UNCLEAR, departures=(30.0, 1.0, 1.0))
    assert barely.likely_source([])
    assert barely.likely_source([UNCLEAR, UNCLEAR]) is None
