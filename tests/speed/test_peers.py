"""ESI beside other libraries. Every figure is the peer's over ours, so above 1 we lead."""

from functools import partial

import numpy as np
import pytest

from gridmodes.methods import ESI, RefinedESI
from gridmodes.methods.numerics.exponentials import continuous
from gridmodes.methods.numerics.preparation import Signals, condition
from gridmodes.methods.plugins.registry import load_method
from support.speed import ORDER, ambient_record, error_percent, peak_bytes, ringdown, seconds

pytest.importorskip("pyoma2", reason="needs the peers extra")

PEERS = ["pyoma-dat", "pyoma-cov", "hankel-dmd", "bopdmd", "nfoursid"]
LAGS = 20
CASES = {
    "ringdown-10": partial(ringdown, 10),
    "ringdown-70": partial(ringdown, 70),
    "ambient-20": partial(ambient_record, 10, 20, 30.0),
}


def poles(method, signals):
    return continuous(method.models(signals, ORDER).roots(ORDER), signals.rate)


def raw(recording):
    centred = recording.values - recording.values.mean(axis=0)
    return Signals(centred, recording.rate, np.eye(centred.shape[1]), noise=0.0)


def compare(benchmark, ours, peers):
    """Time, peak memory and error of calls that return poles."""
    times = seconds(ours, *peers.values())
    memory, error = peak_bytes(ours), error_percent(benchmark.pedantic(ours, rounds=5))
    figures = benchmark.extra_info
    figures.update({"our ms": 1e3 * times[0], "our error %": error})
    for (name, call), took in zip(peers.items(), times[1:], strict=True):
        found = []
        figures[f"{name} time"] = took / times[0]
        figures[f"{name} memory"] = peak_bytes(lambda c=call, f=found: f.extend(c())) / memory
        figures[f"{name} error"] = error_percent(found) / error


def peers_on(signals, names):
    methods = {name: load_method(f"{name}[order={ORDER},lags={LAGS}]") for name in names}
    return {name: partial(poles, method, signals) for name, method in methods.items()}


def suited(case):
    # BOPDMD fits a free response. nfoursid builds a matrix of samples x samples.
    return PEERS if case.startswith("ringdown") else [p for p in PEERS if p != "bopdmd"]


@pytest.mark.parametrize("case", CASES)
def test_poles_from_the_same_conditioned_signals(benchmark, case):
    signals = condition(CASES[case](), components=ORDER)
    ours = partial(poles, ESI(degree=1, order=ORDER, lags=LAGS), signals)
    compare(benchmark, ours, peers_on(signals, suited(case)))


@pytest.mark.parametrize("case", CASES)
def test_poles_from_the_same_raw_record(benchmark, case):
    signals = raw(CASES[case]())
    ours = partial(poles, ESI(degree=1, order=ORDER, lags=LAGS), signals)
    names = [name for name in suited(case) if name != "nfoursid" or case == "ringdown-10"]
    compare(benchmark, ours, peers_on(signals, names))


@pytest.mark.parametrize("channels", [10, 70])
def test_refined_esi_against_bopdmd(benchmark, channels):
    """The whole of `identify`, on 20 records."""
    records = [ringdown(channels, seed) for seed in range(20)]

    def run(method):
        return [method.identify(recording).eigenvalues for recording in records]

    ours = partial(run, RefinedESI(order=ORDER))
    theirs = partial(run, load_method(f"bopdmd[order={ORDER}]"))
    times = seconds(ours, theirs, rounds=3)
    found = benchmark.pedantic(ours), theirs()
    errors = [np.sqrt(np.mean([error_percent(each) ** 2 for each in run])) for run in found]
    benchmark.extra_info.update(
        {
            "our ms": 1e3 * times[0] / len(records),
            "our error %": errors[0],
            "bopdmd time": times[1] / times[0],
            "bopdmd memory": peak_bytes(theirs) / peak_bytes(ours),
            "bopdmd error": errors[1] / errors[0],
        }
    )
