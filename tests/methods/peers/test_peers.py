"""The peers are wired correctly, and agree with ESI where they should."""

import numpy as np
import pytest

from gridmodes.methods import ESI
from gridmodes.methods.numerics.preparation import condition
from gridmodes.methods.peers.stabilisation import stable_poles
from gridmodes.methods.plugins.registry import load_method
from support.ambient import ambient, pole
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


@pytest.mark.parametrize("name", ["pyoma-cov", "pyoma-dat", "nfoursid"])
def test_a_stochastic_peer_takes_the_ambient_record_itself(name, monkeypatch):
    poles, method = [pole(0.35, 0.05), pole(0.8, 0.07)], load_method(name)
    monkeypatch.delattr("gridmodes.methods.method.identify_from_correlations")
    modes = method.identify_ambient(ambient(poles, 240, rate=6)[0])
    assert distances(modes.eigenvalues[:2], poles).max() < 0.1
    assert modes.energies[:2].sum() > 0.98


def test_a_stabilisation_diagram_gives_each_lasting_pole_once():
    random, lasting = np.random.default_rng(0), np.array([-0.1 + 4j, -0.3 + 6.5j, -0.3 + 6.8j])
    by_order = [
        np.r_[lasting + 0.01 * random.normal(size=3), -0.2 + 1j * random.uniform(8, 30, order), -3]
        for order in range(12)
    ]
    found = stable_poles(by_order)
    assert len(found) == 3
    assert distances(found, lasting).max() < 0.01
