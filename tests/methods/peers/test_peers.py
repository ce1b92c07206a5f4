"""The peers are wired correctly, and agree with ESI where they should."""

import numpy as np
import pytest

from gridmodes.methods import ESI
from gridmodes.methods.numerics.preparation import condition
from gridmodes.methods.plugins.registry import load_method
from support.signals import distances, free_response

ssi = pytest.importorskip("pyoma2.functions.ssi", reason="needs the peers extra")

POLES = [0.1 + 4j, -0.3 + 7.3j]


@pytest.mark.parametrize("name", ["pyoma-cov", "pyoma-dat", "hankel-dmd", "bopdmd", "nfoursid"])
@pytest.mark.parametrize("setting", ["", "[order=4]"])
def test_a_peer_finds_known_poles_growing_or_not(name, setting):
    modes = load_method(name + setting).identify(free_response(POLES, noise=0.01)[0])
    assert distances(modes.eigenvalues, POLES).max() < 0.02


def test_bopdmd_keeps_a_pole_that_decays_fast():
    poles = [*POLES, -4.0]
    modes = load_method("bopdmd[order=5]").identify(free_response(poles, noise=0.001)[0])
    assert distances(modes.eigenvalues, poles).max() < 0.02


def test_esi_at_degree_1_is_pyomas_data_driven_ssi():
    # pyOMA2 keeps each row's mean. Whole cycles of undamped modes leave that near zero.
    signals = condition(free_response([1j * np.pi, 2.4j * np.pi], seconds=200, noise=0.1)[0])
    matrix = ssi.build_hank(signals.values.T, signals.values.T, 10, "dat")[0]
    theirs = np.linalg.eigvals(ssi.SSI_fast(matrix, 10, 4, 4)[1][1])
    ours = ESI(degree=1, lags=10).models(signals, 4).roots(4)
    assert distances(ours, theirs).max() < 1e-6
