import json

import numpy as np
import pandas as pd
import pytest

from support.command import gridmodes


def simulated(folder, *options):
    path = folder / "new" / "event.csv"
    outcome = gridmodes("simulate", "kundur-small", "--out", path, *options)
    assert (outcome.code, outcome.out) == (0, "")
    truth = path.with_name("event.truth.json").read_text(encoding="utf-8")
    return pd.read_csv(path, index_col=0), json.loads(truth)


def test_the_truth_file_explains_the_recording(tmp_path):
    table, truth = simulated(tmp_path, "--snr", "none")
    assert table.index.name == "time [s]"
    assert table.index.to_numpy() == pytest.approx(np.arange(2221) / 100)
    assert {"B7.V [pu]", "G1.P [MW]", "G1.speed [pu]", "L7-8.IA [deg]"} < set(table.columns)
    assert (truth["format"], truth["system_m"]) == (1, pytest.approx(456.3))

    power = table["G1.P [MW]"].loc[slice(*truth["window"])]
    poles = [0, *(complex(*pair) for pair in truth["eigenvalues"])]
    waves = np.exp(np.outer(power.index - power.index[0], poles))
    design = np.hstack([waves.real, waves.imag])
    left = power - design @ np.linalg.lstsq(design, power, rcond=None)[0]
    assert left.std() < 2e-3 * power.std()


def test_noise_follows_the_snr_and_the_seed(tmp_path):
    clean, first, again, other = (
        simulated(tmp_path, "--channels", "default", *options)[0]
        for options in (["--snr", "none"], [], ["--seed", 0], ["--seed", 1])
    )
    assert ((first - clean).std() / clean.loc[2.2:].std()).to_numpy() == pytest.approx(
        0.1, rel=0.06
    )
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere"], "unknown scenario"),
        (["forced-short"], "drawn for each seed"),
        (["kundur-small", "--snr", "loud"], "--snr must be"),
        (["kundur-small", "--seed", "-1"], "zero or more"),
        (["kundur-small", "--channels", "X*"], "no channel matches"),
        (["kundur-small", "--out", "event.xlsx"], "a .csv file"),
    ],
)
def test_bad_input_gets_one_message(tmp_path, arguments, message):
    outcome = gridmodes("simulate", "--out", tmp_path / "event.csv", *arguments)
    assert outcome.code == 2
    assert message in outcome.err
    assert not list(tmp_path.iterdir())
