"""The line test, on sums of sinusoids and modes whose every parameter is known."""

import numpy as np
import pytest
from scipy.signal import lfilter

from gridmodes.methods.forced.lines import find_lines, remove_lines

RATE = 30.0


def seen(signal, rng, channels=4):
    return np.outer(signal, rng.normal(size=channels) + 1j * rng.normal(size=channels)).real


def ambient(rng, seconds=300, damping=0.04):
    count = round(seconds * RATE)
    root = np.exp(2 * np.pi * 0.7 * (1j - damping) / RATE)
    mode = lfilter([1], [1, -root], rng.normal(size=count + 9000))[9000:]
    return seen(mode / mode.std(), rng) + 0.1 * rng.normal(size=(count, 4))


def line(rng, frequency, seconds=300):
    return seen(np.exp(2j * np.pi * frequency * np.arange(seconds * RATE) / RATE), rng)


@pytest.mark.parametrize("frequency", [0.1, 0.69, 1.9, 7.3])
def test_a_line_is_found_and_removed(frequency):
    rng = np.random.default_rng(1)
    noise = ambient(rng)
    values = noise + line(rng, frequency)
    [found] = [each for each in find_lines(values, RATE, start=50) if each.steady]
    assert found.kind == "forced"
    assert found.frequency_hz == pytest.approx(frequency, abs=5e-4)
    assert (found.start, found.end) == pytest.approx((50, 350), abs=0.1)
    assert (remove_lines(values, RATE, [found], start=50) - noise).std() < 0.2


@pytest.mark.parametrize("seconds", [30, 60, 300])
def test_a_barely_damped_mode_is_no_line(seconds):
    for seed in range(8):
        values = ambient(np.random.default_rng(seed), seconds, damping=0.005)
        assert not any(each.steady for each in find_lines(values, RATE))


def test_a_spell_is_timed_across_the_pieces_of_a_long_record():
    rng = np.random.default_rng(2)
    noise, times = ambient(rng, 1500), np.arange(1500 * RATE) / RATE
    values = noise + line(rng, 1.2, 1500) * ((times > 300) & (times < 1200))[:, None]
    [found] = [each for each in find_lines(values, RATE) if each.steady]
    assert (found.start, found.end) == pytest.approx((300, 1200), abs=5)
    assert (remove_lines(values, RATE, [found]) - noise).std() < 0.1


def test_gaps_and_dead_channels_are_passed_over():
    rng = np.random.default_rng(3)
    values = np.column_stack([ambient(rng) + line(rng, 1.2), np.ones(9000), np.full(9000, np.nan)])
    values[3000:3300] = np.nan
    [found] = [each for each in find_lines(values, RATE) if each.steady]
    assert found.frequency_hz == pytest.approx(1.2, abs=5e-4)
    assert (np.isnan(remove_lines(values, RATE, [found])) == np.isnan(values)).all()


def test_half_a_minute_is_too_short_to_call_a_line_forced():
    rng = np.random.default_rng(4)
    found = find_lines(ambient(rng, 30) + 5 * line(rng, 1.2, 30), RATE)[0]
    assert (found.kind, found.steady) == ("undecided", True)


def test_a_faint_line_shows_in_its_own_sites_channels():
    sites = np.repeat(np.arange(8), 4)
    for seed in range(4):
        values = np.random.default_rng(seed).normal(size=(1800, 32))
        values[:, 8:12] += 0.18 * np.cos(2 * np.pi * 1.2 * np.arange(1800) / 6)[:, None]
        assert not any(each.steady for each in find_lines(values, 6.0))
        [found] = [each for each in find_lines(values, 6.0, sites=sites) if each.steady]
        assert (found.kind, round(found.frequency_hz, 2)) == ("forced", 1.2)


def test_a_mode_that_a_site_hardly_sees_is_no_line_there():
    sites = np.repeat(np.arange(4), 4)
    for seed in range(6):
        rng = np.random.default_rng(seed)
        root = np.exp(2 * np.pi * 1.2 * (1j - 0.005) / 6)
        mode = lfilter([1], [1, -root], rng.normal(size=3600))[1800:]
        sizes = np.repeat([5, 0.15, 0.15, 0.15], 4)
        values = sizes * seen(mode / mode.std(), rng, 16) + rng.normal(size=(1800, 16))
        assert not any(each.steady for each in find_lines(values, 6.0, sites=sites))
