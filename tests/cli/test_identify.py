import json
import subprocess
import sys

import pytest

from gridmodes.pmu import write
from support.command import gridmodes
from support.records import Record
from support.samples import sample


def saved(record, folder):
    write(record.recording(), folder / "event.csv")
    return folder / "event.csv"


def identified(*arguments):
    outcome = gridmodes("identify", *arguments, "--json")
    assert outcome.code == 0, outcome.err
    return json.loads(outcome.out)


@pytest.fixture(scope="module")
def two_events(tmp_path_factory):
    record = Record(70).ring(5, 0.4).ring(35).noise(0.01)
    return saved(record, tmp_path_factory.mktemp("events"))


def test_the_text_gives_the_window_the_modes_and_the_other_events(two_events):
    outcome = gridmodes("identify", two_events)
    assert outcome.code == 0
    assert outcome.out.startswith("Ringdown from 35.")
    for expected in (
        "driven-ml",
        "Mode 1, 0.62",
        "Mode 2, 1.1",
        "±",
        "Swing",
        "S0.P",
        "Analyse another",
    ):
        assert expected in outcome.out


def test_options_choose_the_window_the_channels_and_the_method(two_events):
    window = ["--start", 6, "--end", 20]
    document = identified(two_events, *window, "--channels", "S[01].P", "--method", "pencil")
    assert (document["format"], document["method"]) == (1, "pencil")
    assert document["window"] == pytest.approx([6, 20])
    assert list(document["modes"][0]["shape"]) == ["S0.P", "S1.P"]
    assert document["modes"][0]["damping_std"] is None


def test_pure_noise_is_said_to_hold_no_mode(tmp_path):
    outcome = gridmodes("identify", saved(Record(30).noise(1), tmp_path))
    assert outcome.code == 0
    assert "no mode found" in outcome.out


@pytest.mark.parametrize(
    "options",
    ["--method none", "--method esi[colour=1]", "--start 9 --end 8", "--start 9 --end 9.2"],
)
def test_bad_input_gets_one_message(two_events, options):
    outcome = gridmodes("identify", two_events, *options.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert len(outcome.err.splitlines()) == 1


def test_neither_the_simulator_nor_matplotlib_is_imported(two_events):
    command = [sys.executable, "-X", "importtime", "-c", "import gridmodes.cli.main as m; m.main()"]
    imports = subprocess.run([*command, "identify", two_events], capture_output=True, check=True)
    assert b"gridmodes.methods.analysis" in imports.stderr
    assert b" andes" not in imports.stderr
    assert b" matplotlib" not in imports.stderr


@pytest.mark.parametrize(
    "arguments",
    [
        "bpa-ringdown.csv",
        "bpa-ringdown.mat",
        "bpa-ringdown.csv --start 54.85 --end 61.5",
        "bpa-ringdown.csv --start 55 --end 67",
        "bpa-ringdown.csv --start 69.5 --end 81.5",
    ],
)
def test_the_field_recording_gives_its_published_mode(arguments):
    name, *options = arguments.split()
    document = identified(sample(f"public/{name}"), *options)
    mode = document["modes"][0]
    assert 0.685 < mode["frequency_hz"] < 0.715
    assert 0.055 < mode["damping_ratio"] < 0.08
    assert mode["energy"] > 0.8
    starts = sorted(event["window"][0] for event in document["events"][:2])
    assert starts == pytest.approx([55, 69.6], abs=0.5)


def test_every_sample_export_gives_the_same_two_modes():
    files = sorted(sample("dialects/clean.csv").parent.iterdir())
    for file in files:
        modes = identified(file, *["--rate", 30] * file.name.startswith("no-time"))["modes"]
        strong = [mode for mode in modes if mode["frequency_hz"] and mode["energy"] > 0.01]
        found = sorted([mode["frequency_hz"], mode["damping_ratio"]] for mode in strong)
        assert found == [pytest.approx(m, abs=0.005) for m in ([0.62, 0.05], [1.15, 0.08])], file


def test_the_one_machine_simulation_gives_its_exact_decay():
    mode = identified(sample("public/psse-one-machine.csv"))["modes"][0]
    assert mode["eigenvalue"][0] == pytest.approx(-0.159, abs=0.003)
    assert mode["frequency_hz"] == pytest.approx(1.97, abs=0.01)


@pytest.mark.parametrize(
    ("name", "frequencies"), [("psse-line-trip.csv", [2.2]), ("wscc-brake.mat", [0.28, 0.41])]
)
def test_simulated_events_give_their_known_frequencies(name, frequencies):
    modes = identified(sample(f"public/{name}"))["modes"]
    strong = [mode["frequency_hz"] for mode in modes if mode["energy"] > 0.02]
    for frequency in frequencies:
        assert pytest.approx(frequency, abs=0.01) in strong


def test_a_record_of_under_two_seconds_is_said_to_be_too_short():
    outcome = gridmodes("identify", sample("public/micro-pmu.csv"))
    assert outcome.code == 2
    assert "too short" in outcome.err
