import numpy as np
import pytest

from gridmodes.methods import MatrixPencil, Modes, analyse
from gridmodes.methods.analysis.stabilisation import stabilisation
from gridmodes.report.recording import findings
from support.records import POLES, Record


class Wandering(MatrixPencil):
    """Adds a pole whose frequency depends on the window's length."""

    def identify(self, recording):
        false = -0.3 + 1j * (recording.end - recording.start)
        return Modes.from_poles([*super().identify(recording).eigenvalues, false], recording)


def test_only_the_pole_that_depends_on_the_window_is_fragile():
    analysis = analyse(Record(20).ring().noise(0.01).recording(), Wandering())
    false = np.isclose(analysis.modes.eigenvalues.real, -0.3)
    assert false.sum() == 1
    assert analysis.fragile.tolist() == false.tolist()
    assert [mode["fragile"] for mode in analysis.to_dict()["modes"]] == false.tolist()
    assert ["fragile" in row[-1] for row in findings.mode_table(analysis).rows] == false.tolist()
    assert findings.cautions(analysis)[0].startswith(f"Caution, mode {false.argmax() + 1}:")


@pytest.mark.parametrize("size", [0, 1])
def test_true_modes_under_load_noise_are_not_fragile(size):
    analysis = analyse(Record(150).ring(at=100, size=size).ambient(0.05).noise(0.01).recording())
    assert np.count_nonzero(analysis.modes.frequency_hz) == 2
    assert not analysis.fragile.any()


@pytest.mark.parametrize("ambient", [False, True])
def test_the_stable_poles_of_the_diagram_stand_at_the_modes(ambient):
    record = Record(600).ambient(1) if ambient else Record(20).ring()
    poles = stabilisation(record.noise(0.05).recording(), ambient=ambient)
    stable = np.array([pole.eigenvalue for pole in poles if pole.same_damping])
    stable = stable[stable.imag < 2 * np.pi * 1.6]
    at_modes = abs(stable[:, None] / np.array(POLES) - 1) < 0.03
    assert (at_modes.sum(axis=0) >= 12).all()
    assert at_modes.any(axis=1).mean() > 0.6


@pytest.mark.parametrize(
    ("method", "loads", "warned"),
    [("esi-ml", 0.05, True), ("esi-ml", 0, False), (None, 0.05, False)],
)
def test_errors_that_leave_out_load_noise_get_a_note(method, loads, warned):
    recording = Record(50).ring(at=30).ambient(loads).noise(0.005).recording()
    assert any("too small" in note for note in analyse(recording, method).notes) == warned
