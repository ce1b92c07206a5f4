"""Ways to win without being better. Each must score worse than the honest answer, or no better."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gmean

from gridmodes.bench.cases.targets import Targets
from gridmodes.bench.scoring.charge import charged, with_charges
from gridmodes.bench.scoring.modes import Pairing, mode_scores
from gridmodes.bench.verdicts.ranking import rank
from gridmodes.bench.verdicts.summary import counted
from gridmodes.methods import Modes
from gridmodes.pmu import Recording

# A lone mode, two close ones, and one whose neighbour is not identifiable.
POLES = np.array([-0.1 + 4j, -0.3 + 6.5j, -0.3 + 6.7j, -0.3 + 9j, -0.4 + 9.2j])
SCORED = np.array([True, True, True, True, False])
ONES = np.ones(len(POLES))
TARGETS = Targets(POLES, (None,) * 5, ONES[None] + 0j, ONES[:1], 1e4 * ONES, ONES, SCORED, ONES)
SPREAD = 0.001  # of |λ|, in each part of an honest estimate
SEEDS = range(30)


def answer(poles, **fields):
    count = len(poles)
    recording = Recording(np.zeros(30), 10.0)
    modes = Modes(recording, np.array(poles), np.ones((1, count)), np.ones(count), (None,) * count)
    return replace(modes, **fields)


def honest(seed):
    errors = np.random.default_rng(seed).normal(size=(4, 2)) @ [1, 1j]
    return POLES[SCORED] + SPREAD * abs(POLES[SCORED]) * errors


def table(**methods):
    """Scores of methods that turn an honest estimate into their answer."""
    return pd.DataFrame(
        {"condition": "c", "method": name, "seed": seed, **row}
        for name, method in methods.items()
        for seed in SEEDS
        for row in mode_scores(Pairing(TARGETS, method(honest(seed))))
    )


def average(method, metric="charged_error"):
    return gmean(table(m=method).query("metric == @metric").value)


def ringed(poles, copies):
    ring = 1 + SPREAD * np.exp(2j * np.pi * np.arange(copies) / copies)
    return answer([*poles, *np.outer(poles, ring).ravel()])


@pytest.mark.parametrize("copies", [2, 12, 200])
def test_hedging_lowers_the_error_and_ranks_behind_a_method_ten_times_worse(copies):
    def hedged(poles):
        return ringed(poles, copies)

    def poor(poles):
        return answer(POLES[SCORED] + 10 * (poles - POLES[SCORED]))

    assert average(hedged, "error") < average(answer, "error")
    ranks = rank(counted(table(hedged=hedged, poor=poor, honest=answer)), ["condition"])
    assert ranks[["method", "best"]].to_numpy().tolist() == [
        ["honest", 1],
        ["poor", 2],
        ["hedged", 3],
    ]


def test_a_false_mode_costs_what_a_miss_costs():
    errors = np.array([0.01, 0.1, 0.4, 5.0])
    each_missed = [gmean(np.where(np.arange(4) == mode, 5, errors)) for mode in range(3)]
    assert gmean(charged(errors, 1)) == pytest.approx(gmean(each_missed))
    assert charged(errors, 0) == pytest.approx(errors)
    assert charged(errors, 3) == pytest.approx([5] * 4)


def test_the_charge_follows_from_the_scores_that_every_run_holds():
    stored = table(a=answer, b=lambda poles: answer([*poles[1:], 20j]))
    derived = with_charges(stored.query("metric != 'charged_error'"))
    values = [rows.query("metric == 'charged_error'").value.tolist() for rows in (stored, derived)]
    assert values[1] == pytest.approx(values[0])


def test_a_second_guess_is_charged_though_it_matches_a_neighbour_that_is_not_scored():
    def twice(poles):
        return answer([*poles, poles[3] * (1 + SPREAD)])

    assert not table(m=twice).query("metric == 'false_modes'").value.any()
    assert average(twice, "error") < average(answer, "error")
    assert average(twice) > 2 * average(answer)
    assert average(lambda poles: answer([*poles, POLES[4] + 0.03])) == average(answer)


def test_two_modes_merged_into_one_pole_are_not_found_by_reporting_it_twice():
    def merged(poles, times=1):
        return answer([poles[0], *(poles[1:3].mean() + 1e-3 * np.arange(times)), poles[3]])

    def doubled(poles):
        return merged(poles, 2)

    assert average(doubled, "error") < average(merged, "error")
    assert average(doubled) > average(merged) > 2 * average(answer)


def test_calling_a_pole_a_combination_excuses_nothing():
    def stray(poles, parents=None):
        return answer([*poles, 2 * poles[0]], parents=(*[None] * 4, parents))

    def mislabelled(poles):
        return answer(poles, parents=(None, None, None, (poles[0], poles[3] - poles[0])))

    assert average(lambda poles: stray(poles, (poles[0], poles[0]))) == average(stray)
    assert average(mislabelled) == average(stray) > 2 * average(answer)


def test_error_bars_score_best_at_their_true_size_and_do_not_move_the_rank():
    def with_bars(factor):
        def method(poles):
            bar = np.full(4, factor * SPREAD)
            return answer(poles, frequency_std=bar * abs(poles) / (2 * np.pi), damping_std=bar)

        return method

    factors = [0, 1e-200, 0.5, 1, 2, 1e6, np.inf, np.nan]
    scores = {factor: average(with_bars(factor), "error_bar_score") for factor in factors}
    assert min(scores, key=scores.get) == 1
    assert scores[1] == pytest.approx(100 * SPREAD, rel=0.15)
    assert [scores[0], scores[1e-200], scores[1e6]] == pytest.approx([5] * 3)
    assert average(with_bars(1e6)) == average(with_bars(1e-200)) == average(answer)


@pytest.mark.parametrize("poles", [[], [20j] * 50, POLES * 1.049, [*POLES, *2 * POLES]])
def test_failing_on_a_hard_record_never_beats_answering(poles):
    assert average(lambda _: answer(poles)) <= average(lambda _: None) * (1 + 1e-12)
    assert average(lambda _: None) == pytest.approx(5)
