"""Every result can be drawn, and shows as a table."""

import pickle
from importlib.metadata import version

import numpy as np
import pytest

import gridmodes as gm
from support.ambient import ambient, pole
from support.command import gridmodes
from support.source import ROOT


@pytest.fixture(scope="module")
def results():
    recording = gm.read(ROOT / "tests" / "stored" / "recording.csv")
    analysis = gm.analyse(recording)
    return {
        "recording": recording,
        "analysis": analysis,
        "modes": analysis.modes,
        "inertia": gm.SwingLikelihood().estimate(recording),
        "tracking": gm.track(ambient([pole(0.5, 0.01)], 300, channels=2, rate=10)[0], step_s=60),
    }


@pytest.mark.parametrize("name", ["recording", "analysis", "modes", "inertia", "tracking"])
def test_a_result_has_a_figure_that_a_notebook_shows(results, name):
    figure = gm.plot(results[name])
    assert any(len(line.get_xdata()) for axes in figure.axes for line in axes.lines)
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_tables_hold_the_results(results):
    frequency = f"<td>{results['modes'].frequency_hz[0]:.3f}"[:-1]
    assert frequency in results["modes"]._repr_html_()
    assert frequency in results["analysis"]._repr_html_()
    assert f"<td>{results['inertia'].system_m:.4g}</td>" in results["inertia"]._repr_html_()
    assert "low damping" in results["tracking"]._repr_html_()
    assert "<td>G1.speed</td>" in results["recording"]._repr_html_()


def test_names_from_a_file_are_only_text():
    recording = gm.Recording(np.ones((30, 2)), 30, ["<script>", r"$\frac$"], notes=["<img>"])
    assert "<script>" not in recording._repr_html_()
    assert "<img>" not in recording._repr_html_()
    assert gm.plot(recording)._repr_png_()


def test_a_record_without_modes_still_shows():
    modes = gm.Modes.from_poles([], gm.Recording(np.random.default_rng(0).random(300), 30))
    assert "0 modes" in modes._repr_html_()
    assert gm.plot(modes).get_suptitle() == "No oscillatory mode found"


def test_results_survive_pickling(results):
    for name in ("analysis", "inertia", "tracking"):
        assert pickle.loads(pickle.dumps(results[name])).to_dict() == results[name].to_dict()


def test_what_cannot_be_shown_is_refused(results, tmp_path):
    with pytest.raises(gm.InputError, match="choose from fit, record"):
        gm.plot(results["analysis"], "bode")
    with pytest.raises(gm.InputError, match="cannot draw a str"):
        gm.plot("event.csv")
    with pytest.raises(gm.InputError, match="no report of a Recording"):
        gm.write_report(results["recording"], tmp_path)


def test_the_version_and_the_short_help():
    assert gm.__version__ == version("gridmodes")
    assert gridmodes("--version").out == f"gridmodes {gm.__version__}\n"
    assert gridmodes("bench", "-h").out == gridmodes("bench", "--help").out != ""
