import numpy as np
import pytest

import gridmodes as gm
from gridmodes.bench.cases.sources import SourceRecord, TrueSource
from gridmodes.bench.scoring.sources import source_rows

RECORDING = gm.Recording(np.zeros(301), 1)
MEASURED = TrueSource("G1", "governor", 0.5, frozenset({"G1", "B1"}))
HIDDEN = TrueSource("G1", "governor", 0.5, frozenset())
RIGHT = {"source_detected", "source_named"}
WRONG = {"source_wrong", "verdict_error"}


@pytest.mark.parametrize(
    ("sources", "found", "ones"),
    [
        ([MEASURED], [(0.501, "forced", "B1")], RIGHT),
        ([MEASURED], [(0.5, "forced", "G1"), (1.5, "forced", "G1")], RIGHT),
        ([MEASURED], [(0.5, "forced", "G1"), (0.5, "forced", "G2")], RIGHT | WRONG),
        ([MEASURED], [(0.5, "forced", "G1"), (0.8, "forced")], RIGHT | {"verdict_error"}),
        ([MEASURED], [(0.5, "forced")], {"source_detected", "verdict_error"}),
        ([MEASURED], [(0.5, "natural")], {"verdict_error"}),
        ([MEASURED], None, WRONG),
        ([HIDDEN], [(0.5, "forced")], {"source_detected", "source_none"}),
        ([HIDDEN], [(0.5, "forced", "G2")], {"source_detected"} | WRONG),
        ([HIDDEN], [], {"verdict_error"}),
        ([], [(0.5, "natural"), (0.7, "undecided")], set()),
        ([], [(0.5, "undecided", "G1")], {"false_alarm", "verdict_error"}),
    ],
)
def test_each_answer_gets_its_scores(sources, found, ones):
    oscillations = found and [gm.Oscillation(*each) for each in found]
    rows = source_rows(oscillations, SourceRecord(RECORDING, tuple(sources), "grid"))["scores"]
    assert {row["metric"] for row in rows if row["value"]} == ones


def test_locators_are_ranked_and_reported(tmp_path):
    methods = ["largest-swing", "clearest-site"]
    run = gm.run_benchmark(
        "forced", methods=methods, scenarios=["kundur-forced"], seeds=2, jobs=1, out=tmp_path
    )
    assert run.ranking().source_named["clearest-site"] == 1
    assert "Measured source named" in (tmp_path / "report.md").read_text("utf-8")
