import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gridmodes.bench.verdicts.ranking import rank
from gridmodes.bench.verdicts.statistics import averaged, paired_p

GROUPS, SEEDS = 600, 30


def frame(values):
    """From an array of groups x seeds x modes."""
    group, seed, _ = np.indices(values.shape).reshape(3, -1)
    return pd.DataFrame({"group": group, "seed": seed, "value": values.ravel().astype(float)})


@pytest.mark.parametrize("copies", [1, 4])
@pytest.mark.parametrize(
    ("average", "draw", "true"),
    [
        ("mean", lambda rng, size: rng.poisson(2, size), 2),
        ("share", lambda rng, size: rng.random(size) < 0.8, 0.8),
        ("rms", lambda rng, size: rng.rayleigh(1, size), np.sqrt(2)),
        ("geometric", lambda rng, size: rng.lognormal(1, 1, size), np.e),
        ("median", lambda rng, size: rng.exponential(1, size), np.log(2)),
    ],
)
def test_intervals_cover_the_truth_even_where_a_seed_repeats_itself(average, draw, true, copies):
    values = draw(np.random.default_rng(0), (GROUPS, SEEDS, 1)).repeat(copies, axis=2)
    found = averaged(frame(values), ["group"], average)
    assert 0.91 <= ((found.low <= true) & (true <= found.high)).mean() <= 0.985
    assert found.value.mean() == pytest.approx(true, rel=0.04)


def test_a_perfect_share_still_has_an_interval():
    found = averaged(frame(np.ones((1, 20, 1))), ["group"], "share").iloc[0]
    expected = stats.binomtest(20, 20).proportion_ci(method="wilson")
    assert (found.low, found.high) == pytest.approx(tuple(expected))


def test_a_perfect_share_counts_each_record_and_a_miss_never_raises_its_interval():
    found = frame(np.ones((4, 10, 3))).rename(columns={"group": "scenario"}).assign(all="all")
    perfect = averaged(found, ["all"], "share").iloc[0]
    assert perfect.low == pytest.approx(stats.binomtest(40, 40).proportion_ci(method="wilson").low)
    found.loc[0, "value"] = 0
    assert 0.88 < averaged(found, ["all"], "share").low[0] < perfect.low + 0.005


@pytest.mark.parametrize("together", [True, False])
def test_a_high_share_is_covered_whether_or_not_misses_come_together(together):
    hits = np.random.default_rng(0).random((GROUPS, 10, 1 if together else 6)) < 0.93
    found = averaged(frame(np.broadcast_to(hits, (GROUPS, 10, 6))), ["group"], "share")
    assert ((found.low <= 0.93) & (found.high >= 0.93)).mean() >= 0.94


@pytest.mark.parametrize("average", ["mean", "rms", "geometric", "median"])
def test_one_seed_gives_a_value_and_no_interval(average):
    found = averaged(frame(np.full((1, 1, 3), 2.0)), ["group"], average).iloc[0]
    assert found.value == pytest.approx(2)
    assert np.isnan([found.low, found.high]).all()


def test_the_paired_test_is_students():
    differences = np.random.default_rng(0).normal(0.3, 1, 12)
    assert paired_p(differences) == pytest.approx(stats.ttest_1samp(differences, 0).pvalue)
    assert (paired_p([0, 0, 0]), paired_p([5]), paired_p([2, 2, 2])) == (1, 1, 0)


def test_pairing_finds_a_small_steady_difference_and_ties_a_noisy_one():
    rng = np.random.default_rng(0)
    shared, own = rng.lognormal(0, 2, 20), rng.lognormal(0, 0.5, 10)
    errors = {
        "poor": 50 * shared,
        "steady": shared * rng.uniform(1.01, 1.03, 20),
        "best": shared,
        "noisy": 1.01 * shared * np.concatenate([own, 1 / own]),
    }
    rows = [
        ("c", m, seed, "charged_error", v)
        for m, values in errors.items()
        for seed, v in enumerate(values)
    ]
    scores = pd.DataFrame(rows, columns=["condition", "method", "seed", "metric", "value"])
    ranks = rank(scores, ["condition"])
    assert ranks[["method", "best", "worst"]].to_numpy().tolist() == [
        ["best", 1, 2],
        ["noisy", 1, 3],
        ["steady", 2, 3],
        ["poor", 4, 4],
    ]
    assert ranks.tied[0] == ["noisy"]

    # An erratic method is beaten by none, and must not be listed above better ones for that.
    erratic = scores.query("method == 'best'").assign(method="erratic")
    erratic["value"] *= 3 * np.exp(5 * (-1.0) ** erratic.seed)
    listed = rank(pd.concat([scores, erratic]), ["condition"]).method.tolist()
    assert listed == ["best", "noisy", "steady", "erratic", "poor"]
