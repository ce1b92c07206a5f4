import re
from pathlib import Path

from gridmodes.bench.planning.suite import load_suite, suite_names
from gridmodes.methods.plugins.registry import BUILT_IN
from gridmodes.methods.plugins.spec import Spec
from gridmodes.models import scenario_names


def test_the_suites_hold_every_scenario_and_every_method():
    experiments = [each for name in suite_names() for each in load_suite(name).experiments]
    assert {name for each in experiments for name in each.scenarios} >= {
        *scenario_names(),
        "synthetic",
    }
    assert {Spec.parse(spec).name for each in experiments for spec in each.methods} >= {*BUILT_IN}


def test_the_claims_page_cites_every_experiment_of_the_paper_suite_and_no_other():
    page = (Path(__file__).parents[3] / "docs/paper.md").read_text(encoding="utf-8")
    cited = re.findall(r"published/paper/\w+/([\w-]+)\.", page)
    names = sorted((each.name for each in load_suite("paper").experiments), key=len, reverse=True)
    owners = {next((name for name in names if file.startswith(f"{name}-")), file) for file in cited}
    assert owners == set(names)
