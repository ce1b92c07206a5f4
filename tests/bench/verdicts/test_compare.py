import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gridmodes.bench.run import Run
from gridmodes.bench.verdicts.compare import Gate, compare
from gridmodes.pmu import InputError
from gridmodes.report.benchmark.comparison import as_markdown, as_text
from support.command import gridmodes
from support.runs import plugin, run

NOISE = np.random.default_rng(1_000_000).lognormal(0, 0.5, 12)
STRICT = Gate(tolerance=0.05, allow_missing=False, runtime=False)
LENIENT = Gate(tolerance=0.05, allow_missing=True, runtime=False)


def made(methods=("m",), failing=(), scenarios=None, **metrics):
    """A run with these values by seed, for each scenario and method."""
    scenarios = scenarios or {"grid": "one"}
    metrics = metrics or {"error": NOISE}
    seeds = range(len(next(iter(metrics.values()))))
    metrics["failed"] = [seed in failing for seed in seeds]
    rows = [
        (
            name,
            method,
            seed,
            "error" if seed in failing else "ok",
            metric,
            None,
            float(values[seed]),
        )
        for name in scenarios
        for method in methods
        for metric, values in metrics.items()
        for seed in seeds
    ]
    columns = ["condition", "method", "seed", "status", "metric", "mode", "value"]
    conditions = {name: {"scenario": name, "snr_db": 20.0} for name in scenarios}
    info = {"scenarios": scenarios, "conditions": conditions}
    return Run(info, {"scores": pd.DataFrame(rows, columns=columns)})


def judged(old, new, metric="error", gate=STRICT):
    comparison = compare([old, new], gate)
    scores = comparison.scores
    return scores[scores.metric == metric].verdict.tolist(), comparison.passed


@pytest.mark.parametrize(
    ("metric", "old", "new", "verdict"),
    [
        ("error", NOISE, NOISE, "unchanged"),
        ("error", NOISE, 1.1 * NOISE, "worse"),
        ("error", NOISE, 0.9 * NOISE, "better"),
        ("error", NOISE, 1.04 * NOISE, "unchanged"),  # within the relative tolerance
        ("error", 1e-4 * NOISE, 2e-4 * NOISE, "unchanged"),  # within the absolute tolerance
        ("error", NOISE, 1.1 * NOISE[::-1], "unchanged"),  # not significant
        ("error", [1.0], [2.0], "worse"),  # one seed allows no test
        ("mac", 1 - 0.001 * NOISE, 1 - 0.02 * NOISE, "worse"),  # by 2 % of its value
        ("found", [0] * 12, [1] * 12, "better"),
        ("false_modes", [0] * 12, [1] * 12, "worse"),
    ],
)
def test_a_change_must_pass_both_tolerances_and_the_test(metric, old, new, verdict):
    outcome = judged(made(**{metric: old}), made(**{metric: new}), metric)
    assert outcome == ([verdict], verdict != "worse")


def test_averages_and_p_agree_with_scipy():
    new = 1.3 * NOISE * np.roll(NOISE, 1) ** 0.3
    row = compare([made(), made(error=new)], STRICT).scores.set_index("metric").loc["error"]
    assert (row.old, row.new) == pytest.approx((stats.gmean(NOISE), stats.gmean(new)))
    assert row.p == pytest.approx(stats.ttest_rel(np.log(NOISE), np.log(new)).pvalue)


def test_one_new_failure_fails_and_one_fix_passes():
    assert judged(made(), made(failing=[3])) == (["newly failing"], False)
    assert judged(made(failing=[2]), made(failing=[3]), gate=LENIENT) == (["newly failing"], False)
    assert judged(made(failing=[3]), made()) == (["fixed"], True)
    assert judged(made(failing=range(12)), made(failing=range(12))) == (["unchanged"], True)


def test_a_fix_does_not_hide_a_regression():
    assert judged(made(failing=[3]), made(error=2 * NOISE)) == (["worse"], False)


@pytest.mark.parametrize(
    ("old", "new", "verdicts"),
    [
        (made(["a", "b"]), made(["a"]), ["unchanged", "missing"]),
        (made(), made(error=NOISE[:5]), ["missing"]),
        (made(error=NOISE, mac=NOISE), made(mac=NOISE), ["missing"]),
        (
            made(scenarios={"same": "1", "edited": "1"}),
            made(scenarios={"same": "1", "edited": "2"}, error=NOISE),
            ["unchanged", "not comparable"],
        ),
    ],
)
def test_what_cannot_be_compared_fails_unless_allowed(old, new, verdicts):
    assert judged(old, new) == (verdicts, False)
    assert judged(old, new, gate=LENIENT) == (verdicts, True)


def test_more_methods_or_seeds_pass():
    assert judged(made(["a"], error=NOISE[:5]), made(["a", "b"])) == (["unchanged", "new"], True)


def test_nothing_in_common_never_passes():
    redefined = made(scenarios={"grid": "two"})
    assert judged(made(), redefined) == (["not comparable"], False)
    for new, gate in (made(["other"]), STRICT), (made(["other"]), LENIENT), (redefined, LENIENT):
        with pytest.raises(InputError, match="nothing in common"):
            compare([made(), new], gate)


def rescored(run):
    return Run({**run.info, "scoring": 2}, run.tables)


def test_the_gate_sees_false_modes_in_the_ranking_score_of_a_run_stored_without_it():
    old = made(error=NOISE, false_modes=[0] * 12)
    same = rescored(made(error=NOISE, charged_error=NOISE, false_modes=[0] * 12))
    hedged = rescored(made(error=NOISE / 2, charged_error=[5] * 12, false_modes=[2] * 12))
    assert judged(old, same, "charged_error") == (["unchanged"], True)
    assert judged(same, old, "charged_error") == (["unchanged"], True)
    assert judged(old, hedged, "charged_error") == (["worse"], False)


def test_ratios_to_different_bounds_are_skipped_with_a_note():
    old, new = (made(error=NOISE, bound_ratio=factor * NOISE) for factor in (1, 2))
    assert judged(old, rescored(new), "bound_ratio") == ([], True)
    assert "RMS / bound" in as_text(compare([old, rescored(new)], STRICT), "ab", False)
    assert judged(rescored(old), rescored(new), "bound_ratio") == (["worse"], False)


def test_runtime_gates_only_on_request():
    runs = made(runtime=NOISE), made(runtime=2 * NOISE)
    assert judged(*runs, "runtime") == (["slower"], True)
    assert judged(*runs, "runtime", Gate(0.05, False, runtime=True)) == (["slower"], False)


def test_a_trend_shows_each_run_and_catches_a_slow_drift():
    runs = [made(error=np.full(4, value)) for value in (1.0, 1.04, 1.08)]
    comparison = compare(runs, STRICT)
    line = next(x for x in as_text(comparison, "abc", True).splitlines() if "Error" in x)
    assert line.split()[-5:] == ["1", "1.04", "1.08", "<.001", "worse"]


def test_a_large_change_that_few_seeds_cannot_prove_passes_but_is_shown():
    comparison = compare([made(error=[1.0, 1.0]), made(error=[3.0, 300.0])], STRICT)
    text = as_text(comparison, "ab", False)
    assert comparison.passed
    assert next(x for x in text.splitlines() if "Error" in x).endswith("not significant")
    assert "2 may be worse" in text
    assert "may be worse" not in as_text(compare([made(), made()], STRICT), "ab", False)


def test_markdown_keeps_names_as_text():
    name = "<b>|x_y"
    comparison = compare([made([name]), made([name], error=2 * NOISE)], STRICT)
    text = as_markdown(comparison, ["old", "new"], False)
    assert "**Failed: 2 worse.**" in text
    assert r"| grid, 20 dB: &lt;b&gt;\|x\_y | Error" in text


def test_a_method_made_two_percent_wrong_fails_and_the_same_code_passes(tmp_path):
    old, same, wrong = (tmp_path / name for name in ("old", "same", "wrong"))
    options = {"seeds": 5, "scenarios": ["kundur-small", "synthetic"]}
    spec = plugin(tmp_path / "mine.py")
    run(old, [spec], **options)
    run(same, [spec], **options)
    plugin(tmp_path / "mine.py", "poles = poles.real + 1.02j * poles.imag")
    run(wrong, [spec], **options)

    passed = gridmodes("compare", old, same)
    assert (passed.code, passed.out.splitlines()[-1]) == (0, "Passed.")
    failed = gridmodes("compare", old, wrong, "--markdown", tmp_path / "pr.md")
    assert failed.code == 1
    assert f"the code of {spec}" in failed.out
    assert f"the code of {spec}" not in passed.out
    errors = [line.split() for line in failed.out.splitlines() if "Frequency error" in line]
    assert len(errors) >= 3
    assert all(e[-1] == "worse" and float(e[-3]) == pytest.approx(2, rel=0.2) for e in errors)
    assert "Frequency error" in (tmp_path / "pr.md").read_text(encoding="utf-8")
    assert gridmodes("compare", old, wrong, same).code == 0

    shutil.rmtree(same)
    for arguments in ([old], [old, same], [old, wrong, "--tolerance", "nan"]):
        assert gridmodes("compare", *arguments).code == 2
