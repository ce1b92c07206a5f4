"""Scores of methods that are told the answer, and err by a known amount."""

import pickle
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

from gridmodes.bench.cases.case import prepare
from gridmodes.bench.cases.condition import Condition
from gridmodes.bench.cases.synthetic import SYNTHETIC
from gridmodes.bench.running.trial import failure_rows, run_trial
from gridmodes.bench.scoring.metrics import METRICS
from gridmodes.bench.verdicts.summary import BOUND, counted, summarise
from gridmodes.methods import Method, Modes
from gridmodes.models import Sensors, load_scenario
from gridmodes.pmu import InputError


@dataclass(frozen=True)
class Answer(Method):
    modes: Modes

    def identify(self, recording):
        return self.modes


def case_of(name="synthetic", order="auto", **sensors):
    scenario = SYNTHETIC if name == "synthetic" else load_scenario(name)
    return prepare(Condition(scenario, Sensors(**sensors), order))


def true_modes(case, chosen=None, **changes):
    """The modes that are scored in seed 0, or those at the `chosen` positions among them."""
    recording, targets = case.record(0)
    kept = np.flatnonzero(targets.scored)[slice(None) if chosen is None else chosen]
    parents = tuple(targets.parents[k] for k in kept)
    modes = Modes(
        recording, targets.poles[kept], targets.shapes[:, kept], np.ones(len(kept)), parents
    )
    return replace(modes, **changes)


def by_metric(tables):
    return pd.DataFrame(tables["scores"]).groupby("metric").value.agg(list).to_dict()


def scores(case, modes):
    return by_metric(run_trial(case, Answer(modes), 0))


def test_a_known_shift_is_scored_as_that_shift():
    case = case_of()
    true = true_modes(case)
    shifted = replace(true, eigenvalues=1.02 * true.eigenvalues, shapes=3j * true.shapes)
    found = scores(case, shifted)
    count = len(true)
    assert found["error"] + found["frequency_error"] == pytest.approx([2] * 2 * count)
    assert found["damping_error"] == pytest.approx([0] * count, abs=1e-12)
    assert found["mac"] == pytest.approx([1] * count)
    assert found["bound_ratio"] == pytest.approx(
        0.02 * abs(true.eigenvalues) / case.record(0)[1].bound
    )
    assert (found["false_modes"], found["failed"]) == ([0], [0])
    assert found.keys() <= METRICS.keys()


def test_a_miss_scores_the_worst_and_a_second_estimate_of_a_mode_is_false():
    case = case_of()
    twice = true_modes(case, [0, 0, 1, 1])
    poles = np.append(twice.eigenvalues[:2] * [1, 1.001], [90j, -7])
    found = scores(case, replace(twice, eigenvalues=poles))
    assert found["found"] == [1, 0, 0, 0]
    assert found["error"] == pytest.approx([0, 5, 5, 5])
    assert found["false_modes"] == [2]  # the twin and the stray; a real pole is not a false mode


def test_intervals_cover_within_1_96_standard_errors():
    case = case_of()
    true = true_modes(case)
    moved = replace(true, eigenvalues=true.eigenvalues + 0.01 + 0.01j)
    errors = np.array([1.95, 1.97, 1.95, 1.97])
    frequency_std = abs(moved.frequency_hz - true.frequency_hz) / errors
    damping_std = abs(moved.damping_ratio - true.damping_ratio) / errors[::-1]
    found = scores(case, replace(moved, frequency_std=frequency_std, damping_std=damping_std))
    assert (found["frequency_covered"], found["damping_covered"]) == ([1, 0, 1, 0], [0, 1, 0, 1])


def test_a_result_that_breaks_the_contract_is_refused():
    case = case_of()
    true = true_modes(case)
    with pytest.raises(FloatingPointError):
        scores(case, replace(true, eigenvalues=true.eigenvalues * np.nan))
    with pytest.raises(AssertionError, match="channels"):
        scores(case, replace(true, shapes=true.shapes[1:]))
    with pytest.raises(AssertionError, match="gave ndarray"):
        scores(case, true.eigenvalues)


def test_only_a_given_order_run_tells_the_method_the_order():
    told = []

    @dataclass(frozen=True)
    class Listener(Answer):
        order: int | None = None

        def identify(self, recording):
            told.append(self.order)
            return self.modes

    for order in ("auto", "given"):
        case = case_of(order=order)
        run_trial(case, Listener(true_modes(case)), 0)
    assert told == [None, 2 * len(true_modes(case))]
    with pytest.raises(InputError, match="order"):
        scores(case, true_modes(case))


def test_a_record_without_noise_has_targets_but_no_bound():
    case = case_of(snr_db=None)
    found = scores(case, true_modes(case))
    assert found["found"] == [1] * 4
    assert "bound_ratio" not in found


def test_a_crash_counts_in_every_aggregate():
    case = case_of()
    true = true_modes(case)
    wide = np.full(len(true), 0.01)
    good = replace(true, eigenvalues=1.001 * true.eigenvalues, frequency_std=wide, damping_std=wide)
    done, crashed = run_trial(case, Answer(good), 0), failure_rows(case, 0)
    trials = {("sound", 0): done, ("sound", 1): done, ("frail", 0): done, ("frail", 1): crashed}
    rows = pd.DataFrame(
        {"condition": "c", "method": method, "seed": seed, **row}
        for (method, seed), tables in trials.items()
        for row in tables["scores"]
    )
    complete = counted(rows)
    assert complete.groupby(["metric", "method"]).size().unstack().nunique(axis=1).eq(1).all()
    table = summarise(complete, ["condition"], rows.metric.unique()).pivot(
        index="statistic", columns="method", values="value"
    )
    for metric, row in table.drop("runtime").iterrows():
        assert (
            (row.frail > row.sound)
            if METRICS[metric].better == "lower"
            else (row.frail < row.sound)
        )
    assert table.frail["error"] == pytest.approx(np.sqrt(0.1 * 5))
    assert table.frail["damping_covered"] == 0.5


def test_an_estimator_at_the_bound_scores_the_bound_row():
    noise = np.random.default_rng(0).normal(size=(2, 20_000))
    ratios = pd.DataFrame({"seed": range(20_000), "value": np.hypot(*noise) / np.sqrt(2)})
    rows = pd.concat(
        [
            ratios.assign(metric="bound_ratio"),
            ratios.assign(metric="error", value=0.3 * ratios.value),
        ]
    ).assign(condition="c", method="ideal", mode="1 Hz")
    wanted = ["error", "median_error", "rms_error", "bound_ratio"]
    table = summarise(rows, ["condition"], wanted).pivot(
        index="statistic", columns="method", values="value"
    )
    assert table[BOUND]["rms_error"] == pytest.approx(0.3)
    assert table.ideal.to_numpy() == pytest.approx(table[BOUND].to_numpy(), rel=0.015)


@pytest.mark.parametrize(("name", "least"), [("kundur-small", 2), ("ieee39-small", 4)])
def test_the_small_ringdowns_reveal_enough_modes_and_their_truth_scores_perfectly(name, least):
    case = pickle.loads(pickle.dumps(case_of(name, channels="B*.V,G*.P,G*.Q,G*.speed")))
    assert case_of(name).targets.scored.sum() >= least
    found = scores(case, true_modes(case))
    assert max(found["error"]) == 0
    assert max(found["participation_error"]) < 1e-9
    assert max(found["generator_participation_error"]) < 0.15
    assert min(by_metric(failure_rows(case, 0))["generator_participation_error"]) == 1


def test_a_combination_needs_its_parents_and_is_false_on_the_linear_control():
    case, control = case_of("kundur-large"), case_of("kundur-large-linear")
    true = true_modes(case)
    labelled = scores(case, replace(true, eigenvalues=1.005 * true.eigenvalues))
    assert (labelled["combination_close"], labelled["combination_precise"]) == ([1], [0])
    assert labelled["false_combination"] == labelled["false_modes"] == [0]

    for parents in None, (2j, 6.2j):
        unlabelled = scores(case, replace(true, parents=(*true.parents[:-1], parents)))
        assert (unlabelled["combination_found"], unlabelled["combination_labelled"]) == ([1], [0])

    invented = scores(control, true)
    assert invented["false_combination"] == invented["false_modes"] == [1]


def test_ambient_errors_are_read_against_the_ambient_limit():
    @dataclass(frozen=True)
    class Ambient(Answer):
        def identify_ambient(self, recording):
            limit = np.sqrt(-self.modes.eigenvalues.real / (recording.end - recording.start))
            return replace(self.modes, eigenvalues=self.modes.eigenvalues + 2 * limit)

    case = case_of("kundur-ambient-linear", channels="power-speed")
    found = by_metric(run_trial(case, Ambient(true_modes(case, [0])), 0))
    assert found["decay_ratio"][0] == pytest.approx(2)
