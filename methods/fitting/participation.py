"""How much each measurement, and each generator, takes part in each mode.

Arguments follow `Modes`: one eigenvalue per conjugate pair, and shapes as channels x modes in
each channel's unit. So the same formulas serve identified modes and a model's true ones.
"""

from collections import defaultdict

import numpy as np

from ...pmu import Recording
from ...pmu.arrays import Complexes, Floats
from ...pmu.units import common_unit
from ..numerics.exponentials import fit_response

SPAN_S = 4.0  # of the delays: about two cycles of an inter-area mode
DELAYS = 40


def output_participation(
    eigenvalues: Complexes, shapes: Complexes, recording: Recording, delays: int | None = None
) -> Floats:
    """The participation of each channel in each mode: channels x modes, columns summing to 1.

    The scaled shapes and their conjugates map modal coordinates to measurements. With delayed
    measurements stacked below, that map O has full column rank, and the rows of its
    pseudo-inverse are the left eigenvectors in measurement coordinates. Then

        p[i, j] ∝ |Σ_d O[(d, i), j] O⁺[j, (d, i)]|,

    the classical factor when the channels are the state. The delays divide SPAN_S evenly, and
    `count_delays` gives their number by default.
    """
    if delays is None:
        delays = count_delays(eigenvalues, shapes, recording)
    stacked = _output_map(eigenvalues, shapes / channel_scales(recording)[:, None], delays)
    products = stacked * np.linalg.pinv(stacked).T
    by_channel = products.reshape(delays + 1, len(shapes), stacked.shape[1]).sum(axis=0)
    return _shares(abs(by_channel[:, : len(eigenvalues)]))


def count_delays(eigenvalues: Complexes, shapes: Complexes, recording: Recording) -> int:
    """No delay if the channels are a state of the model, and otherwise enough to fill SPAN_S.

    The fewest delays that give full rank would not do: most shapes are nearly real, so nearly
    their own conjugates, and the pseudo-inverse would rest on what noise leaves between them.
    The channels are a state if they are as many as the poles, and independent beyond the noise.
    """
    quarter_cycles = SPAN_S * abs(eigenvalues.imag).max(initial=0) / (np.pi / 2)
    delays = max(DELAYS, min(int(quarter_cycles), len(recording.values)))  # so that none aliases
    scales = channel_scales(recording)
    square = _output_map(eigenvalues, shapes / scales[:, None], 0)
    if square.shape[0] != square.shape[1]:
        return delays
    scaled = (recording.values - recording.values.mean(axis=0)) / scales
    columns, coefficients = fit_response(eigenvalues, recording.times - recording.start, scaled)
    noise = (scaled - columns @ coefficients).std()
    return 0 if np.linalg.svd(square, compute_uv=False)[-1] > 3 * noise + 1e-12 else delays


def generator_participation(shapes: Complexes, recording: Recording) -> dict[str, Floats]:
    """Each machine's share of each mode's kinetic energy, |power shape × speed shape|.

    A machine is a site with both P and speed. Shares sum to 1 over the machines measured.
    """
    columns = {(c.site, c.kind): i for i, c in enumerate(recording.channels)}
    sites = [site for site, kind in columns if kind == "P" and (site, "speed") in columns]
    scaled = abs(shapes) / channel_scales(recording)[:, None]
    products = [scaled[columns[site, "P"]] * scaled[columns[site, "speed"]] for site in sites]
    return dict(zip(sites, _shares(np.array(products)), strict=True)) if sites else {}


def channel_scales(recording: Recording) -> Floats:
    """What to divide each channel by, so that no result depends on a unit.

    A voltage or a speed is put in per unit of its own mean, and other kinds in a common unit.
    Then each kind is divided by one level, its RMS fluctuation, so that kinds weigh the same.
    A channel of unknown kind is a kind of its own.
    """
    means, spreads = abs(recording.values.mean(axis=0)), recording.values.std(axis=0)
    scales = np.ones(len(means))
    kinds = defaultdict(list)
    for column, channel in enumerate(recording.channels):
        factor, unit = common_unit(channel, base_mva=100.0)
        if channel.kind in ("V", "speed") and means[column] > 3 * spreads[column]:
            factor, unit = 1 / means[column], "pu"  # a deviation has no level to divide by
        scales[column] = 1 / factor
        kinds[channel.kind or column, unit].append(column)
    for columns in kinds.values():
        scales[columns] *= np.sqrt(np.mean((spreads[columns] / scales[columns]) ** 2)) or 1.0
    return scales


def _output_map(eigenvalues: Complexes, shapes: Complexes, delays: int) -> Complexes:
    """(delays + 1) channels x poles, in unit columns; the conjugates come last."""
    paired = eigenvalues.imag != 0
    poles = np.concatenate([eigenvalues, eigenvalues[paired].conj()])
    columns = np.hstack([shapes, shapes[:, paired].conj()]).astype(complex)
    exponents = np.outer(np.linspace(0, SPAN_S, delays + 1), poles)
    powers = np.exp(exponents - exponents.real.max(axis=0))
    stacked: Complexes = np.vstack([columns * power for power in powers])
    lengths = np.linalg.norm(stacked, axis=0)
    stacked /= np.where(lengths > 0, lengths, 1.0)
    return stacked


def _shares(weights: Floats) -> Floats:
    totals = weights.sum(axis=0)
    return weights / np.where(totals > 0, totals, 1.0)
