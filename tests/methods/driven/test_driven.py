"""The likelihood with load noise in it, against closed forms and plain recursions."""

import numpy as np
import pytest

from gridmodes.methods import DrivenML, MatrixPencil, RefinedESI, analyse
from gridmodes.methods.driven.model import DrivenModel
from gridmodes.methods.driven.prediction import Prediction
from gridmodes.methods.driven.stretches import Stretches
from support.records import POLES, Record, pole


@pytest.fixture(scope="module")
def fit():
    record = Record(60, channels=2).ring(at=30).ambient(0.2).noise(0.1).recording()
    data = Stretches.of([record.between(30, 60), record.between(0, 29)])
    random = np.random.default_rng(0)
    roots = np.exp(np.array([*POLES, -2]) / data.rate)
    c = random.normal(size=(2, 5))
    return Prediction(data, DrivenModel(roots, c, 0.05 * c.T))


def test_the_gradient_is_that_of_finite_differences(fit):
    steps = 1e-6 * np.eye(len(fit.gradient))
    ahead, behind = ([fit.of(fit.model.moved(s)).misfit for s in k * steps] for k in (1, -1))
    slopes = np.subtract(ahead, behind) / 4e-6
    np.testing.assert_allclose(fit.gradient, slopes, rtol=1e-4, atol=1e-6 * abs(slopes).max())


def test_the_states_obey_the_models_recursion(fit):
    model, span = fit.model, fit.data.spans[0]
    states, errors = fit.states[span], fit.errors[span]
    rest = states[1:] - states[:-1] @ model.a.T - errors[:-1] @ model.k.T
    # Each stretch's straight line is all that the errors lack.
    assert abs(np.diff(rest, 2, axis=0)).max() < 1e-8 * abs(states).max()


def test_ambient_errors_are_at_the_closed_form_limit():
    true = pole(0.6, 0.06)
    recording = Record(600, rate=10, poles=[true]).ambient(1).noise(0.05).recording()
    modes = DrivenML().identify_ambient(recording)
    limit = np.sqrt(-true.real / 600) / abs(true)
    assert len(modes) == 1
    assert modes.damping_std[0] == pytest.approx(limit, rel=0.3)
    assert modes.damping_ratio[0] == pytest.approx(0.06, abs=3 * limit)


def test_intervals_cover_under_load_noise_where_a_free_fits_do_not():
    covered = {"driven-ml": 0, "esi-ml": 0}
    for seed in range(12):
        record = Record(60, rate=10, poles=POLES[:1], seed=seed).ring(at=30).ambient(0.07)
        recording = record.noise(0.005).recording()
        for method in covered:
            modes = analyse(recording, method).modes
            covered[method] += abs(modes.damping_ratio[0] - 0.05) < 1.96 * modes.damping_std[0]
    assert covered["driven-ml"] >= 11 > covered["esi-ml"]


def test_without_load_noise_it_is_the_free_fit():
    recording = Record(20).ring().noise(0.05).recording()
    np.testing.assert_allclose(
        DrivenML().identify(recording).eigenvalues, RefinedESI().identify(recording).eigenvalues
    )


def test_the_time_before_an_event_narrows_the_errors():
    recording = Record(330, rate=10).ring(at=300).ambient(0.1).noise(0.01).recording()
    whole, bounded = (analyse(recording, start=start).modes for start in (None, 300))
    assert whole.damping_std[0] < 0.8 * bounded.damping_std[0]


def test_a_grid_that_changes_at_its_event_is_not_pooled():
    before = Record(130, poles=[pole(0.7, 0.1)]).ambient(0.05)
    record = Record(130, poles=[pole(0.6, 0.05)]).ambient(0.05).ring(at=100)
    record.values[:3000] = before.values[:3000]
    modes = analyse(record.noise(0.005).recording()).modes
    assert modes.frequency_hz[modes.frequency_hz > 0] == pytest.approx([0.6], abs=0.01)


def test_the_hook_is_given_nothing_beyond_start_and_end():
    given = []

    class Listening(MatrixPencil):
        def identify_record(self, record):
            given.extend([record.recording, record.window, *record.stretches])
            return self.identify(record.window)

    analyse(Record(90).ring(at=30).noise(0.01).recording(), Listening(), start=30, end=50)
    assert min(part.start for part in given) >= 30
    assert max(part.end for part in given) <= 50
