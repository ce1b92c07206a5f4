import pytest

from gridmodes.bench.planning.plan import make_plan
from gridmodes.bench.planning.suite import load_suite, suite_names
from gridmodes.pmu import InputError
from support.runs import plugin

SUITE = """\
description = "Dämpfung"
scenarios = ["kundur-small", "ieee39-small"]
methods = ["pencil"]
seeds = 3

[[experiment]]
name = "noise"
snr_db = [10, 20, "none"]

[[experiment]]
name = "degree"
scenarios = ["kundur-small"]
methods = ["pencil", { name = "esi", degree = [1, 2], order = 8 }]
seeds = 5

[[experiment]]
name = "inertia"
scenarios = ["kundur-trip"]
methods = ["swing-ml"]
first_seed = 100
"""


def suite_of(tmp_path, text, encoding="utf-8", newline="\n"):
    path = tmp_path / "mine.toml"
    path.write_text(text, encoding=encoding, newline=newline)
    return load_suite(path)


def trials(plan):
    found = {}
    for series in plan.series:
        condition = plan.conditions[series.condition]
        found[condition.scenario.name, condition.sensors.snr_db, series.entrant.label] = (
            series.seeds
        )
    return found


def test_grids_expand_and_a_shared_trial_is_planned_once(tmp_path):
    three, five = (0, 1, 2), (0, 1, 2, 3, 4)
    plan = make_plan(suite_of(tmp_path, SUITE))
    assert len(plan.series) == 9
    assert trials(plan) == {
        **{
            (s, db, "pencil"): three
            for s in ("kundur-small", "ieee39-small")
            for db in (10, 20, None)
        },
        ("kundur-small", 20, "pencil"): five,
        ("kundur-small", 20, "esi[degree=1,order=8]"): five,
        ("kundur-small", 20, "esi[degree=2,order=8]"): five,
        ("kundur-trip", 20, "swing-ml"): (100, 101, 102),
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_a_suite_reads_however_it_was_saved(tmp_path, encoding, newline):
    assert suite_of(tmp_path, SUITE, encoding, newline) == suite_of(tmp_path, SUITE)


def test_a_suite_in_a_legacy_encoding_is_read_with_a_warning(tmp_path, capsys):
    text = 'description = "Северная подстанция, малые возмущения"\nscenarios = ["kundur-small"]\n'
    suite = suite_of(tmp_path, text + 'methods = ["prony"]', "cp1251")
    assert suite.description.startswith("Северная")
    assert "is not UTF-8, and was read as cp1251" in capsys.readouterr().err


def test_choices_on_the_command_line_replace_the_suites(tmp_path):
    suite = suite_of(tmp_path, SUITE)
    plan = make_plan(suite, ["ieee39-small", "kundur-large"], ["prony"], seeds=1)
    assert trials(plan) == {
        (s, db, "prony"): (0,) for s in ("ieee39-small", "kundur-large") for db in (10, 20, None)
    }
    plan = make_plan(suite, methods=["swing-regression"], seeds=1)
    assert trials(plan) == {("kundur-trip", 20, "swing-regression"): (100,)}


def test_a_plug_in_is_found_beside_the_suite_and_is_not_given_an_order_it_cannot_take(tmp_path):
    plugin(tmp_path / "mine.py")
    text = 'scenarios = "synthetic"\nmethods = ["mine.py:Mine", "esi"]\norder = ["auto", "given"]'
    plan = make_plan(suite_of(tmp_path, text))
    pairs = [
        (plan.conditions[series.condition].order, series.entrant.label) for series in plan.series
    ]
    assert pairs == [("auto", "mine.py:Mine"), ("auto", "esi"), ("given", "esi")]
    assert "no setting `order`" in plan.notes[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seeds = 3", "seed = 3", r"mine.toml: unknown key 'seed' \(did you mean seeds"),
        ("seeds = 5", "seeds = 0", "experiment degree: seeds must be a whole number"),
        ("seeds = 5", "seeds = [1, 2]", "seeds must be a whole number"),
        ("seeds = 5", "seeds = 1000000000", "more than one run holds"),
        ("seeds = 5", 'order = "true"', "order must be auto or given"),
        ("seeds = 5", 'noise = "pink"', "noise must be"),
        ("seeds = 5", "rate = {a = 1}", "rate must be a number"),
        ("seeds = 3", "timeout_s = nan", "timeout_s must be"),
        ("seeds = 3", 'scenario = "kundur-small"', "use scenarios"),
        ("seeds = 3", "[scenario.synthetic]", "scenario.synthetic has the name of a built-in"),
        ("seeds = 3", "seeds = ", "not valid TOML.*line 4"),
        ('[10, 20, "none"]', '["loud"]', "experiment noise: snr_db must be a number"),
        ('[10, 20, "none"]', "[]", "snr_db is empty"),
        ('"kundur-trip"', '"kundur-trap"', "scenarios: unknown scenario 'kundur-trap'"),
        ('"swing-ml"', "3", "experiment inertia: methods: give"),
        ('"swing-ml"', '"swing"', "unknown method 'swing'"),
        ('methods = ["pencil"]\n', "", "experiment noise: methods is missing"),
        ('name = "degree"', 'name = "noise"', "name is used twice"),
    ],
)
def test_an_error_names_the_key(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        make_plan(suite_of(tmp_path, SUITE.replace(old, new)))


@pytest.mark.parametrize("name", suite_names())
def test_built_in_suites_never_tune_on_a_scored_seed(name):
    seeds = [seed for experiment in load_suite(name).experiments for seed in experiment.seeds]
    assert {seed >= 1_000_000 for seed in seeds} == {name == "tuning"}
