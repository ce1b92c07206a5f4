"""Fit `WEIGHTS` of methods/forced/verdict.py: the odds that the clearest site is the source.

Run it as `python tools/fit_verdict.py`. It prints the weights, and how they do on each grid, also
when that grid is left out of the fit. The grids are linear, so one record of noise serves many
forcings: each is added to its spectrum. No suite uses these seeds.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import fft, optimize, special

from gridmodes.methods.forced import ring
from gridmodes.methods.forced.evidence import Phasors
from gridmodes.methods.forced.terminals import ANGLE, P, Q, V, terminals_of
from gridmodes.methods.forced.verdict import LEAST_CLARITY, conducts
from gridmodes.models import Sensors, measure
from gridmodes.models.forced import scenarios
from gridmodes.models.forced.grid import OUTPUTS
from gridmodes.pmu import Recording
from gridmodes.pmu.arrays import Complexes, Floats

FIRST_SEED, RINGS, BINS, RIDGE = 1_000_000, 24, 24, 0.3
SNR_DB = np.repeat([80, 80, 80, 80, 65, 95], 12)  # of each record of the three grids
# The scenario that draws a forcing, whether its source is measured, and how many a record gets.
DRAWS = (
    ("governor", True, 20),
    ("exciter", True, 20),
    ("harmonics", True, 20),
    ("resonance", True, 5),
    ("unmeasured", False, 60),
    ("harmonics", False, 15),
)
PASSIVE, GOVERNOR, EXCITER = range(3)

# A frequency, the phasors of sites x signals, the source's site or None, and its label.
Forcing = tuple[float, Complexes, int | None, int]


def grid_records() -> Iterator[tuple[str, Recording, list[Forcing]]]:
    ambient = scenarios.forced_scenarios()["forced-ambient"]
    grids = ambient.grids()
    for seed, snr_db in enumerate(SNR_DB.tolist(), FIRST_SEED):
        grid, rng, forcings = grids[seed % len(grids)], np.random.default_rng(seed), []
        for case, measured in (draw[:2] for draw in DRAWS for _ in range(draw[2])):
            drawn = scenarios._forcing(case, grid, rng)
            site = grid.sites.index(drawn.site) if drawn.site in grid.sites else None
            device = (GOVERNOR if drawn.kind == "power" else EXCITER) if measured else PASSIVE
            sizes = {1: 4 / np.pi, 3: 4 / np.pi / 3} if drawn.waveform == "square" else {1: 1}
            for order, size in sizes.items():
                hertz, column = (
                    order * drawn.frequency_hz,
                    grid.inputs.index((drawn.kind, drawn.site)),
                )
                line = (
                    drawn.size
                    * size
                    * grid.transfer(column, np.array(2j * np.pi * hertz))[0, :, :4]
                )
                line[:, V] /= grid.model.outputs[:: len(OUTPUTS)]
                line[:, ANGLE] *= np.pi / 180
                forcings.append((hertz, line, site, device))
        sensors = Sensors(rate=30, noise="absolute", snr_db=snr_db)
        yield grid.name, measure(ambient.draw(grids, seed), sensors, seed).recording, forcings


def ring_records() -> Iterator[tuple[str, Recording, list[Forcing]]]:
    for seed in range(FIRST_SEED + 100, FIRST_SEED + 100 + RINGS):
        count, rng, forcings = 4 + seed % 6, np.random.default_rng(seed), []
        a, b, c, d = ring._model(count, rng)  # as `ring_record` draws it
        if np.linalg.eigvals(a).real.max() > 1e-6:
            continue
        for device in [GOVERNOR, EXCITER, PASSIVE, PASSIVE] * 20:
            kind = rng.choice([0, 1, 2, 2]) if device == PASSIVE else device - 1  # 2 is a load
            site, hertz = int(rng.integers(count)), rng.uniform(*scenarios.FREQUENCY_HZ)
            column, s = kind * count + site, 2j * np.pi * hertz
            gains = c @ np.linalg.solve(s * np.eye(len(a)) - a, b[:, column]) + d[:, column]
            line = (gains.reshape(-1, count).T * ring._RATED)[:, :4]
            own = line[site, Q if kind == 1 else P]
            gain = abs(np.delete(line, site, 0)[:, [P, Q]]).max() if device == PASSIVE else abs(own)
            swing = np.exp(rng.uniform(*np.log(scenarios.SWING)))
            forcings.append((hertz, line * swing / gain, None if kind == 2 else site, device))
        yield "ring", ring.ring_record({}, count, scenarios.DURATION_S, seed), forcings


def examples(noise: Recording, forcings: list[Forcing]) -> Iterator[tuple[int, Floats]]:
    """What the clearest site is and its measures, for each line that no plain sign decides."""
    steps = np.diff(terminals_of(noise).signals.values, axis=0)
    frequencies = fft.rfftfreq(len(steps), 1 / noise.rate)[1:]
    gain = len(steps) / 2 * np.expm1(2j * np.pi * frequencies / noise.rate)[:, None]
    spectrum = (fft.rfft(steps, axis=0)[1:] / gain).reshape(len(gain), -1, 4)
    for hertz, line, site, device in forcings:
        shown = [k for k in range(len(line)) if device != PASSIVE or k != site]
        bins = spectrum[np.argsort(abs(frequencies - hertz))[: BINS + 1]][:, shown]
        sites = conducts(Phasors(hertz, line[shown] + bins[0], bins[1:]))
        clear = {
            k: each for k, each in zip(shown, sites, strict=True) if each.clarity >= LEAST_CLARITY
        }
        if clear and not any(each.sign_of_a_source(True) for each in clear.values()):
            top = max(clear, key=lambda k: clear[k].clarity)
            yield device if top == site else PASSIVE, clear[top].measures


def fitted(measures: Floats, labels: Floats) -> Floats:
    """Multinomial logistic regression against `PASSIVE`, with a light ridge."""
    truth = np.eye(3)[labels]

    def loss(flat: Floats) -> tuple[float, Floats]:
        weights = np.vstack([np.zeros(measures.shape[1]), flat.reshape(2, -1)])
        logs = special.log_softmax(measures @ weights.T, axis=1)
        slope = ((np.exp(logs) - truth).T @ measures)[1:].ravel()
        return RIDGE * flat @ flat / 2 - (truth * logs).sum(), slope + RIDGE * flat

    return optimize.minimize(loss, np.zeros(2 * measures.shape[1]), jac=True).x.reshape(2, -1)


def main() -> None:
    rows = [
        (grid, *example)
        for records in (grid_records(), ring_records())
        for grid, noise, forcings in records
        for example in examples(noise, forcings)
    ]
    grids, labels, measures = map(np.array, zip(*rows, strict=True))
    weights, table = fitted(measures, labels), []
    for grid in np.unique(grids):
        own = grids == grid
        for fit, used in (("all", weights), ("others", fitted(measures[~own], labels[~own]))):
            named = np.logaddexp(*used @ measures[own].T) > 0
            source = labels[own] != PASSIVE
            table.append(
                (grid, fit, own.sum(), 100 * named[source].mean(), 100 * named[~source].mean())
            )
    print(weights.round(2).tolist())
    columns = ["grid", "fitted to", "lines", "sources named [%]", "passive sites named [%]"]
    print(pd.DataFrame(table, columns=columns).round(1).to_string(index=False))


if __name__ == "__main__":
    main()
