"""The forced scenarios. Each seed draws a grid, a source, a frequency, a size and the noise."""

import hashlib
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ...pmu import Recording
from ...pmu.arrays import Floats
from ..noise import LOAD_CORRELATION_S, LOAD_STD, coloured
from ..scenario import Forcing
from ..truth import Simulation, Truth
from .grid import GRIDS, OUTPUTS, ModalGrid, modal_grid, probing_scenario

EDITION = 1  # raise it with any change to the records, so that stored runs are not compared
CASES = {
    "governor": "A governor forces a sinusoid",
    "exciter": "An exciter forces a sinusoid",
    "resonance": "A source within 2 % of a mode, which makes another machine swing more",
    "harmonics": "A governor or an exciter forces a square wave",
    "two-sources": "Two generators force at different frequencies",
    "unmeasured": "The source is a load, or a generator without a PMU",
    "wandering": "The frequency wanders by 1 %",
    "late": "The forcing starts halfway",
    "short": "30 s of strong forcing",
    "beside-mode": "A line within 10 % of the dominant mode",
    "ambient": "No forcing: only the noise of loads and machines",
    "natural": "No forcing: one machine leaves a mode damped 0.5 to 1 %",
}
RATE = 30.0
DURATION_S, SHORT_S = 300.0, 30.0
SETTLING_S = 60.0  # simulated before the record starts
FREQUENCY_HZ = (0.15, 2.0)
SWING, STRONG_SWING = (2.0, 20.0), (20.0, 100.0)  # amplitudes in MW or Mvar
WANDER, WANDER_S = 0.01, 30.0  # the frequency's relative deviation, and its correlation time
WEAK_DAMPING = (0.005, 0.01)
# Each machine's own noise: in its torque, as a share of its rating, and in its voltage set-point.
TORQUE_STD, VOLTAGE_STD, MACHINE_CORRELATION_S = 1e-3, 5e-4, 1.0
_APART_HZ = 0.1  # the least distance of two sources
_P, _Q = OUTPUTS.index("P [MW]"), OUTPUTS.index("Q [Mvar]")


@dataclass(frozen=True)
class ForcedScenario:
    """One of `CASES`. Seeds take the two-area, 39-bus and WECC grids in turn."""

    case: str

    kind = "ambient"
    has_load_noise = False  # the one seed draws the loads too

    @property
    def name(self) -> str:
        return f"forced-{self.case}"

    @property
    def description(self) -> str:
        return f"{CASES[self.case]}; drawn for each seed on one of three grids"

    @property
    def fingerprint(self) -> str:
        """A digest of the definition: how its records are drawn, and from which grids."""
        parts = [self.name, str(EDITION), *(probing_scenario(name).fingerprint for name in GRIDS)]
        return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:16]

    def grids(self) -> tuple[ModalGrid, ...]:
        """What all seeds share. This may run ANDES, which `draw` never does."""
        return tuple(modal_grid(name) for name in GRIDS)

    def draw(self, grids: Sequence[ModalGrid], seed: int) -> Simulation:
        """The record of one seed, before any sensor. It bears the name of its grid."""
        rng = np.random.default_rng([zlib.crc32(self.name.encode()), seed])
        grid = grids[seed % len(grids)]
        if self.case == "natural":
            grid = _weakened(grid, rng)
        forcings = _forcings(self.case, grid, rng)
        duration = SHORT_S if self.case == "short" else DURATION_S
        times = np.arange(-SETTLING_S * RATE, duration * RATE + 1) / RATE
        levels = _noise(grid, len(times), rng)
        for forcing in forcings:
            wave = _wave(forcing, times, WANDER * (self.case == "wandering"), rng)
            levels[:, grid.inputs.index((forcing.kind, forcing.site))] += wave
        hidden = [forcing.site for forcing in forcings if self.case == "unmeasured"]
        return _simulation(grid, grid.response(levels, RATE)[times >= 0], forcings, hidden)


@cache
def forced_scenarios() -> dict[str, ForcedScenario]:
    """Every forced scenario, by name."""
    return {scenario.name: scenario for scenario in map(ForcedScenario, CASES)}


def _weakened(grid: ModalGrid, rng: np.random.Generator) -> ModalGrid:
    while True:
        if weak := grid.weakened(str(rng.choice(grid.sites)), rng.uniform(*WEAK_DAMPING)):
            return weak


def _forcings(case: str, grid: ModalGrid, rng: np.random.Generator) -> tuple[Forcing, ...]:
    if case in ("ambient", "natural"):
        return ()
    first = _forcing(case, grid, rng)
    while case == "two-sources":
        second = _forcing(case, grid, rng)
        if second.site != first.site and abs(second.frequency_hz - first.frequency_hz) > _APART_HZ:
            return first, second
    return (first,)


def _forcing(case: str, grid: ModalGrid, rng: np.random.Generator) -> Forcing:
    """Sized by the swing at its source: in Q for an exciter, and otherwise in P.

    A source that is not measured is sized by the largest swing that is.
    """
    while True:
        kinds = {"governor": ["power"], "exciter": ["voltage"]}.get(case, ["power", "voltage"])
        kind = str(rng.choice(kinds + ["load"] * 2 * (case == "unmeasured")))
        sites = [site for each, site in grid.inputs if each == kind]
        site = str(rng.choice(sites if case == "unmeasured" else grid.sites))
        frequency = _frequency(case, grid, rng)
        gains = grid.transfer(grid.inputs.index((kind, site)), np.array(2j * np.pi * frequency))[0]
        swings = dict(zip(grid.sites, abs(gains[:, [_P, _Q]]), strict=True))
        own = swings.pop(site, np.zeros(2))
        elsewhere = max(each.max() for each in swings.values())
        gain = elsewhere if case == "unmeasured" else own[int(kind == "voltage")]
        # An input that moves nothing, such as a governor on its limit, forces nothing.
        if gain > 1e-3 and (case != "resonance" or elsewhere > own.max()):
            break
    swing = np.exp(rng.uniform(*np.log(STRONG_SWING if case == "short" else SWING)))
    start = DURATION_S / 2 if case == "late" else -SETTLING_S
    waveform, fundamental = ("square", 4 / np.pi) if case == "harmonics" else ("sine", 1.0)
    return Forcing(kind, site, start, None, swing / gain / fundamental, frequency, waveform)


def _frequency(case: str, grid: ModalGrid, rng: np.random.Generator) -> float:
    modes = grid.swing_modes
    if case == "resonance":
        return float(rng.choice(modes).imag / (2 * np.pi) * rng.uniform(0.98, 1.02))
    if case == "beside-mode":
        return float(grid.dominant_mode.imag / (2 * np.pi) * rng.uniform(0.9, 1.1))
    # A square wave is slow enough for its third harmonic to lie among the swings.
    return rng.uniform(FREQUENCY_HZ[0], FREQUENCY_HZ[1] / (3 if case == "harmonics" else 1))


def _wave(forcing: Forcing, times: Floats, wander: float, rng: np.random.Generator) -> Floats:
    drift = coloured(rng.standard_normal(len(times)), WANDER_S * RATE)
    drift = (drift - drift[times >= 0].mean()) / drift[times >= 0].std()
    phase = 2 * np.pi * (forcing.frequency_hz * np.cumsum(1 + wander * drift) / RATE + rng.random())
    # A square wave has only the harmonics that a PMU's filter would pass.
    top = 0.4 * RATE / forcing.frequency_hz if forcing.waveform == "square" else 2
    wave = sum(np.sin(order * phase) / order for order in range(1, int(top), 2))
    scale = 4 / np.pi if forcing.waveform == "square" else 1.0
    return np.asarray(forcing.size * scale * wave * (times >= forcing.start))


def _noise(grid: ModalGrid, samples: int, rng: np.random.Generator) -> Floats:
    """Samples x inputs. An unmeasured machine's noise is that of the median measured one."""
    ratings = dict(zip(grid.sites, grid.rated[_P :: len(OUTPUTS)] / 100, strict=True))
    usual = float(np.median(list(ratings.values())))
    levels = np.zeros((len(grid.inputs), samples))
    for level, (kind, site) in zip(levels, grid.inputs, strict=True):
        sizes = {"load": LOAD_STD, "voltage": VOLTAGE_STD}
        sizes["torque"] = TORQUE_STD * ratings.get(site, usual)
        if kind in sizes:
            seconds = LOAD_CORRELATION_S if kind == "load" else MACHINE_CORRELATION_S
            level[:] = sizes[kind] * coloured(rng.standard_normal(samples), seconds * RATE)
    return levels.T


def _simulation(
    grid: ModalGrid, values: Floats, forcings: tuple[Forcing, ...], hidden: Sequence[str]
) -> Simulation:
    headers = [f"{site}.{output}" for site in grid.sites for output in OUTPUTS]
    common = values[:, 1 :: len(OUTPUTS)].mean(axis=1)
    values[:, 1 :: len(OUTPUTS)] -= common[:, None]
    shown = [k for k, header in enumerate(headers) if header.partition(".")[0] not in hidden]
    recording = Recording(values, RATE, headers, common_angle=np.radians(common)).take(shown)
    poles = grid.swing_modes
    nothing = np.zeros((len(shown), len(poles)), dtype=complex)
    return Simulation(
        name=grid.name,
        kind="ambient",
        recording=recording,
        window=(0.0, recording.end),
        truth=Truth(poles, nothing, nothing, grid.model.outputs[shown], (None,) * len(poles)),
        rated=grid.rated[shown],
        channel_sets={
            "default": tuple(name for name in recording.names if not name.endswith("speed")),
            "power-speed": recording.select("*.P", "*.speed").names,
            "all": recording.names,
        },
        forcings=tuple(replace(each, start=max(each.start, 0.0)) for each in forcings),
    )
