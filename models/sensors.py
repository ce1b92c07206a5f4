"""What a method gets to see: some channels of the scored window, at some rate, with noise."""

import math
import zlib
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..pmu import InputError, Recording
from ..pmu.angles import ANGLE_KINDS, radians_per_unit
from ..pmu.arrays import Floats
from .instruments import FAULTS, PMU_CLASSES, filtered, quantised, with_dropouts, with_fault
from .noise import coloured
from .truth import Simulation, Truth

CHANNEL_SETS = {
    "default": "bus voltage magnitudes, and each generator's P and Q",
    "generator-voltages": "voltage magnitudes at the generators' buses",
    "voltages": "all bus voltage magnitudes",
    "power-speed": "each generator's P and speed",
    "phasors": "each generator's V, angle, frequency, P and Q",
    "all": "everything measurable",
    "states": "the model's true states (not measurable)",
}
NOISE_MODELS = ("fluctuation", "absolute")
MAX_RATE = 1000.0
_OF_THE_BUS, _OF_THE_MACHINE = ("V", "VA", "F"), ("P", "Q")  # in the set "phasors"


@dataclass(frozen=True)
class Sensors:
    """How a simulation is measured.

    Args:
        channels: A set (default, generator-voltages, voltages, power-speed, phasors, all or
            states), or glob patterns joined by commas.
        snr_db: How far the noise lies below each channel's level, in dB. None adds no noise.
        noise: That level: the channel's "fluctuation", or "absolute" for its rated value.
        rate: Samples per second.
        window_s: Shortens the scored window to this many seconds.
        correlation_s: The noise's correlation time, in seconds. At 0 it is white.
        pmu_class: "P" or "M", for that class's filter of IEEE C37.118.1.
        quantisation: The step to which values are rounded, in standard deviations of the noise.
        dropouts: The share of each channel's samples that are lost.
        fault: A "glitch" or a "step", in one channel at a random time.

    Raises:
        InputError: A setting is out of range.

    Example:
        >>> from gridmodes.models import Sensors
        >>> Sensors(channels="voltages", snr_db=40, rate=30).measurable
        True
    """

    channels: str = "default"
    snr_db: float | None = 20.0
    noise: str = "fluctuation"
    rate: float = 100.0
    window_s: float | None = None
    correlation_s: float = 0.0
    pmu_class: str | None = None
    quantisation: float = 0.0
    dropouts: float = 0.0
    fault: str | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.channels, str) and self.channels):
            raise InputError(f"channels must be one of {', '.join(CHANNEL_SETS)}, or a pattern")
        if self.noise not in NOISE_MODELS:
            raise InputError(f"noise must be {' or '.join(NOISE_MODELS)}, not {self.noise!r}")
        _require_within("rate", self.rate, 1, MAX_RATE)
        _require_within("correlation_s", self.correlation_s, 0, 100)
        _require_within("quantisation", self.quantisation, 0, 1000)
        _require_within("dropouts", self.dropouts, 0, 0.5)
        for name, choices in ("pmu_class", PMU_CLASSES), ("fault", FAULTS):
            if (value := getattr(self, name)) not in (None, *choices):
                raise InputError(f"{name} must be {', '.join(choices)} or none, not {value!r}")
        if self.snr_db is not None:
            _require_within("snr_db", self.snr_db, -100, 300)
        if self.window_s is not None:
            _require_within("window_s", self.window_s, 0.1, 1e6)

    @property
    def measurable(self) -> bool:
        return self.channels != "states"


@dataclass(frozen=True, eq=False)
class Measurement:
    """A noisy recording, and what only the scoring may know about it.

    Args:
        recording: What a method gets to see.
        clean: Samples x channels: the same values before noise was added.
        noise_std: The noise's standard deviation in each channel, in that channel's unit.
        truth: The true modes, in these channels.

    Example:
        >>> from gridmodes.models import Sensors, load_scenario, measure, simulate
        >>> measured = measure(simulate(load_scenario("kundur-small")), Sensors(), seed=0)
        >>> noise = (measured.recording.values - measured.clean) / measured.noise_std
        >>> print(noise.std().round(1))
        1.0
    """

    recording: Recording
    clean: Floats
    noise_std: Floats
    truth: Truth


def measure(
    simulation: Simulation, sensors: Sensors, seed: int, *, whole: bool = False
) -> Measurement:
    """Measure a simulation: choose channels, resample, and add noise.

    Args:
        simulation: As `simulate` gives it.
        sensors: The channels, the rate and the noise.
        seed: Draws the noise. A channel's noise depends on its name, the scenario and the seeds,
            not on the other channels.
        whole: Starts at the record's first sample, not at the scored window's.

    Returns:
        The noisy recording, with the clean values and the truth beside it.

    Raises:
        InputError: The seed is negative, or the simulation lacks these channels or this window.

    Example:
        >>> from gridmodes.models import Sensors, load_scenario, measure, simulate
        >>> simulation = simulate(load_scenario("kundur-small"))
        >>> measure(simulation, Sensors(channels="G1.P", rate=30), seed=0).recording.names
        ('G1.P',)
    """
    if seed < 0:
        raise InputError(f"the seed must be zero or more, not {seed}")
    simulation = _with_set(simulation, sensors.channels)
    columns = _columns(simulation, sensors.channels)
    source = simulation.recording.take(columns)
    start, end = _window(simulation, sensors.window_s)
    # Interpolating a field recording upward would colour its noise and add nothing.
    rate = sensors.rate if simulation.own_noise is None else min(sensors.rate, source.rate)

    def sampled(signals: Recording) -> Recording:
        switchings = simulation.switchings
        if sensors.pmu_class:  # the filter leaves no jump to interpolate around
            values = filtered(signals.values, sensors.pmu_class, rate, signals.rate)
            signals, switchings = signals.replace(values=values), ()
        return _resample(signals.between(None if whole else start, end), rate, switchings)

    clean = sampled(source)

    noise_std: Floats = np.zeros(len(columns))
    if sensors.snr_db is not None:
        level = simulation.rated[columns]
        if sensors.noise == "fluctuation":
            level = _fluctuation(simulation, source)
        noise_std = level * 10 ** (-sensors.snr_db / 20)
    draws = _unit_noise(clean, [seed, simulation.load_seed], simulation.name)
    noise = noise_std * coloured(draws, sensors.correlation_s * rate)
    if simulation.own_noise is not None:
        noise_std = np.hypot(noise_std, simulation.own_noise[columns])
    flaws = np.random.default_rng([zlib.crc32(simulation.name.encode()), seed])
    noisy = clean.replace(values=with_flaws(clean.values + noise, sensors, rate, noise_std, flaws))
    if source.common_angle is not None:
        common = sampled(Recording(source.common_angle, source.rate, ["angle"], start=source.start))
        draws = _unit_noise(common, [seed, simulation.load_seed], simulation.name)
        error = _mean_angle_noise(source, noise_std) * coloured(draws, sensors.correlation_s * rate)
        noisy = noisy.replace(common_angle=(common.values + error)[:, 0])
    return Measurement(noisy, clean.values, noise_std, simulation.truth.take(columns))


def with_flaws(
    values: Floats, sensors: Sensors, rate: float, noise_std: Floats, rng: np.random.Generator
) -> Floats:
    """Noisy samples as the sensors deliver them: with any fault, rounding and dropouts."""
    if sensors.fault:
        values = with_fault(values, sensors.fault, rate, rng)
    if sensors.quantisation:
        values = quantised(values, sensors.quantisation * noise_std)
    return with_dropouts(values, sensors.dropouts, rate, rng) if sensors.dropouts else values


def restrict(simulation: Simulation, sensors: Sensors) -> Simulation:
    """The simulation without the channels that these sensors leave out: less to send a worker."""
    simulation = _with_set(simulation, sensors.channels)
    columns = _columns(simulation, sensors.channels)
    recording, noise = simulation.recording.take(columns), simulation.own_noise
    return replace(
        simulation,
        recording=recording,
        truth=simulation.truth.take(columns),
        rated=simulation.rated[columns],
        channel_sets=dict.fromkeys(("all", sensors.channels), recording.names),
        own_noise=None if noise is None else noise[columns],
    )


def _with_set(simulation: Simulation, channels: str) -> Simulation:
    """Generators' phasors repeat other channels, so a simulation gets them only on demand."""
    wanted = channels == "phasors" and channels not in simulation.channel_sets
    return _with_terminal_phasors(simulation) if wanted and simulation.terminals else simulation


def _with_terminal_phasors(simulation: Simulation) -> Simulation:
    """Repeat the voltage and frequency of each generator's bus under the generator's own name.

    A bus's own P and Q will not do, since they include any load or second machine there.
    """
    recording, terminals = simulation.recording, simulation.terminals
    position = {name: column for column, name in enumerate(recording.names)}
    copied = {
        (site, kind): position[f"{bus}.{kind}"]
        for site, bus in terminals.items()
        for kind in _OF_THE_BUS
    }
    columns = [*position.values(), *copied.values()]
    channels = [
        replace(recording.channels[column], name=f"{site}.{kind}", site=site)
        for (site, kind), column in copied.items()
    ]
    names = tuple(f"{site}.{kind}" for site in terminals for kind in _OF_THE_BUS + _OF_THE_MACHINE)
    return replace(
        simulation,
        recording=recording.replace(
            values=recording.values[:, columns], names=[*recording.channels, *channels]
        ),
        truth=simulation.truth.take(columns),
        rated=simulation.rated[columns],
        channel_sets={**simulation.channel_sets, "phasors": names},
    )


def _mean_angle_noise(source: Recording, noise_std: Floats) -> float:
    """In radians. The common angle is measured too: no method may find a noise-free signal."""
    radians = [
        std * radians_per_unit(channel)
        for std, channel in zip(noise_std, source.channels, strict=True)
        if channel.kind in ANGLE_KINDS
    ]
    return math.hypot(*radians) / len(radians)


def _require_within(name: str, value: object, low: float, high: float) -> None:
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")


def _columns(simulation: Simulation, channels: str) -> list[int]:
    sets, recording = simulation.channel_sets, simulation.recording
    position = {name: column for column, name in enumerate(recording.names)}
    if channels in CHANNEL_SETS:
        names = sets.get(channels, ())
        if not names:
            raise InputError(
                f"{simulation.name} has no channel set {channels!r}; "
                f"choose from {', '.join(name for name in sets if sets[name])}, or give a pattern"
            )
    else:
        measurable = recording.between(end=recording.start).take([position[n] for n in sets["all"]])
        try:
            names = measurable.select(*(part.strip() for part in channels.split(","))).names
        except InputError as error:
            raise InputError(f"{error}, or name a set: {', '.join(sets)}") from None
    return [position[name] for name in names]


def _window(simulation: Simulation, length: float | None) -> tuple[float, float]:
    start, end = simulation.window
    if length is None:
        return start, end
    if start + length > end + 1e-9:
        raise InputError(
            f"window_s is {length:g}, but {simulation.name} has {end - start:g} s; shorten it"
        )
    return start, start + length


def _fluctuation(simulation: Simulation, source: Recording) -> Floats:
    """Taken over the scenario's full window, so that a shorter one has the same noise."""
    start, end = simulation.window
    return np.asarray(source.between(start, simulation.truth.trip_time or end).values.std(axis=0))


def _resample(recording: Recording, rate: float, switchings: tuple[float, ...]) -> Recording:
    """Interpolate between switchings with quintic splines: no filter, so no pole moves."""
    if rate == recording.rate:
        return recording
    from scipy.interpolate import make_interp_spline

    count = len(recording.values)
    wanted = np.arange(math.floor((count - 1) * rate / recording.rate + 1e-9) + 1)
    positions = wanted * recording.rate / rate
    jumps = {round((time - recording.start) * recording.rate) + 1 for time in switchings}
    values = np.empty((len(wanted), len(recording.channels)))
    for first, stop in pairwise([0, *sorted(j for j in jumps if 0 < j < count), count]):
        piece = recording.values[first:stop]
        spline = make_interp_spline(np.arange(first, stop), piece, k=min(5, len(piece) - 1))
        inside = (positions >= first - 0.5) & (positions < stop - 0.5)
        values[inside] = spline(positions[inside])
    return recording.replace(values=values, rate=rate)


def _unit_noise(recording: Recording, seeds: list[int], scenario: str) -> Floats:
    streams = (zlib.crc32(f"{scenario} {name}".encode()) for name in recording.names)
    count = len(recording.values)
    return np.column_stack(
        [np.random.default_rng([stream, *seeds]).standard_normal(count) for stream in streams]
    )
