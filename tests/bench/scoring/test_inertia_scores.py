from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gridmodes.bench.scoring.inertia import INERTIA_METRICS, inertia_rows
from gridmodes.methods.inertia import Estimate, Inertia, InertiaWindow
from gridmodes.models import Measurement, Truth
from gridmodes.pmu import Recording
from gridmodes.report.benchmark.inertia_figure import inertia_experiment

NOTHING = np.empty(0)
BEFORE = Truth(NOTHING, NOTHING, NOTHING, NOTHING, (), inertia={"A": 60.0, "B": 40.0})
TRIP = replace(BEFORE, trip_time=24.0, after=replace(BEFORE, inertia={"A": 60.0}))


def scored(estimates, truth=TRIP, ringdown=False):
    windows = tuple(InertiaWindow(4.0 * k, each) for k, each in enumerate(estimates, start=1))
    inertia = Inertia(40.0, estimates[-1], windows=windows) if windows else None
    measurement = Measurement(Recording(np.zeros(41), 1.0), NOTHING, NOTHING, truth)
    tables = inertia_rows(inertia, measurement, ringdown)
    assert {row["metric"] for row in tables["scores"]} <= INERTIA_METRICS.keys()
    return {(row["metric"], row["mode"]): row["value"] for row in tables["scores"]}, tables


BOTH = {"A": Estimate(63.0, 1.0), "B": Estimate(40.0, 1.0)}
LATE = [{"A": None, "B": None}] * 4 + [BOTH] * 4 + [{"A": Estimate(61.0)}] * 2


def test_a_trip_noticed_late_passes_the_fourth_window_and_not_the_second():
    assert scored(LATE)[0] == pytest.approx(
        {
            ("inertia_error", ""): 3,
            ("inertia_window_5", ""): 1,
            ("inertia_after_2", ""): 0,
            ("inertia_after_4", ""): 1,
            ("inertia_generator_error", "A"): 5,
            ("inertia_generator_error", "B"): 0,
            ("inertia_covered", "A"): 0,
            ("inertia_covered", "B"): 1,
        }
    )


def test_a_failure_scores_the_worst_on_the_same_metrics():
    failed = scored([])[0]
    assert failed.keys() == scored(LATE)[0].keys()
    assert all(value == (100 if "error" in key[0] else 0) for key, value in failed.items())


def test_a_ringdown_is_judged_at_its_end():
    close = {"A": Estimate(61.0), "B": Estimate(41.0)}
    scores = scored([BOTH] * 5 + [close], BEFORE, ringdown=True)[0]
    assert (scores["inertia_error", ""], scores["inertia_ringdown", ""]) == pytest.approx((2, 1))


def test_the_figure_draws_the_stored_windows():
    rows = pd.DataFrame(scored(LATE)[1]["inertia"]).assign(method="mine")
    truth, mine = inertia_experiment(rows).axes[0].lines
    assert list(truth.get_ydata()) == [100] * 6 + [60] * 4
    assert list(mine.get_ydata()[4:]) == [103] * 4 + [61] * 2
