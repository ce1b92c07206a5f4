import numpy as np
import pytest
from scipy.signal import welch

from gridmodes.models.field.scenarios import COURSES, field_scenarios


def drawn(name, seed):
    return field_scenarios()[f"field-{name}"].record(None, seed)


@pytest.mark.parametrize("course", COURSES)
def test_a_random_system_is_well_damped_and_its_seed_fixes_it(course):
    record, again, other = (drawn(f"swing-{course}", seed) for seed in (5, 5, 6))
    np.testing.assert_array_equal(record.recording.values, again.recording.values)
    assert record.poles[0] != other.poles[0]
    assert (-record.poles.real / abs(record.poles)).min() >= 0.05
    assert record.events == COURSES[course][0].events


@pytest.mark.parametrize("seed", range(3))
def test_the_ambient_spectrum_peaks_at_a_true_mode(seed):
    record = drawn("swing-ambient", seed)
    values = record.recording.values
    changes = np.nan_to_num(values[6:] - values[:-6])
    hertz, power = welch(changes / changes.std(axis=0), record.recording.rate, nperseg=512, axis=0)
    peak = hertz[power.sum(axis=1).argmax()]
    assert abs(record.poles.imag / (2 * np.pi) / peak - 1).min() < 0.1
