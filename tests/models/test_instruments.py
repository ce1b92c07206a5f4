import numpy as np
import pytest

from gridmodes.models import Sensors
from gridmodes.models.instruments import class_filter, filtered
from gridmodes.models.sensors import with_flaws
from gridmodes.pmu import InputError


def gain(pmu_class, reporting_rate, hertz, rate=100):
    times = np.arange(20 * rate) / rate
    wave = np.cos(2 * np.pi * hertz * times)[:, None]
    middle = slice(5 * rate, 15 * rate)
    seen = filtered(wave, pmu_class, reporting_rate, rate)[middle]
    size = float((seen * wave[middle]).sum() / (wave[middle] ** 2).sum())
    np.testing.assert_allclose(seen, size * wave[middle], atol=1e-9)  # so there is no delay
    return size


@pytest.mark.parametrize("hertz", [1, 2, 5])
def test_p_class_is_a_triangle_over_two_cycles(hertz):
    assert gain("P", 30, hertz) == pytest.approx(np.sinc(hertz / 60) ** 2, abs=0.002)


def test_m_class_is_flat_in_its_band_and_stops_aliases():
    for hertz in (1, 3, 5):
        assert gain("M", 30, hertz) == pytest.approx(1, abs=0.006)
    assert gain("M", 10, 3) == pytest.approx(0.78, abs=0.02)
    assert abs(gain("M", 10, 5)) < 0.03
    assert len(class_filter("M", 30, 960)) == pytest.approx(307, abs=2)


def flawed(**settings):
    values = np.random.default_rng(0).normal(size=(6000, 3))
    rng = np.random.default_rng(1)
    return values, with_flaws(values, Sensors(**settings), 30, np.full(3, 0.25), rng)


def test_values_are_rounded_to_steps_of_the_noise():
    values, rounded = flawed(quantisation=2)
    assert (rounded * 2 % 1 == 0).all()
    assert abs(rounded - values).max() <= 0.25


def test_the_share_of_dropouts_is_as_asked():
    assert np.isnan(flawed(dropouts=0.05)[1]).mean() == pytest.approx(0.05, rel=0.2)


@pytest.mark.parametrize(("fault", "lasts"), [("glitch", False), ("step", True)])
def test_a_fault_is_in_one_channel(fault, lasts):
    values, faulty = flawed(fault=fault)
    assert (faulty != values).any(axis=0).sum() == 1
    assert (faulty[-1] != values[-1]).any() == lasts


@pytest.mark.parametrize("settings", [{"pmu_class": "X"}, {"fault": "spike"}, {"dropouts": 2}])
def test_unknown_flaws_are_refused(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        Sensors(**settings)
