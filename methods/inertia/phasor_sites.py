"""Which sites of a recording are generators measured by phasors, and those phasors in per unit."""

import re
from collections.abc import Collection

import numpy as np

from ...pmu import InputError, Recording
from ...pmu.angles import radians_per_unit
from ...pmu.arrays import Floats
from ...pmu.cleaning.phasors import derived_power, voltage_for
from ...pmu.units import common_unit
from ...pmu.wording import listed
from .terminal import DataSheet

_GENERATOR = re.compile(r"(?i)(?<![a-z])(g\W?\d|gen|unit|machine|sm\d|[gs]t\d)")
_GRID_HZ_BY_RATE = {12: 60.0, 15: 60.0, 20: 60.0, 25: 50.0, 30: 60.0, 50: 50.0, 60: 60.0, 120: 60.0}
_VOLTAGE_RANGE = (0.7, 1.3)  # pu; a running generator is never outside it for long
_SLOW_BLOCKS = 7  # half-seconds: a Hann window of 4 s, which stops swings above 0.5 Hz
# Against one of the record's own buses, the mean moves at most as far as the liveliest angle.
_LEAST_WANDER = 2.0


def columns_of(recording: Recording, kind: str) -> dict[str, list[int]]:
    """Each site's channels of one kind, among those that hold any value."""
    columns: dict[str, list[int]] = {}
    for column, channel in enumerate(recording.channels):
        if channel.kind == kind and np.isfinite(recording.values[:, column]).any():
            columns.setdefault(channel.site, []).append(column)
    return columns


def with_power(recording: Recording, notes: list[str]) -> Recording:
    """With P and Q from each current phasor, as the reader adds them to what it reads."""
    added = derived_power(recording.values.T, recording.channels, notes)
    if not added:
        return recording
    values = np.column_stack([recording.values, *added.values()])
    return recording.replace(values=values, names=[*recording.channels, *added])


def phasor_columns(recording: Recording) -> dict[str, tuple[int, int, int]]:
    """The columns of V, its angle and Q, for each site that has one of each beside its P.

    A current phasor may use its station's voltage, as it does for its power.
    """
    size, angle, reactive, active, current = (
        {site: found[0] for site, found in columns_of(recording, kind).items() if len(found) == 1}
        for kind in ("V", "VA", "Q", "P", "IA")
    )
    voltages = {site: (size[site], angle[site]) for site in size if site in angle}
    found = {
        site: voltage_for(site, voltages) if site in current else voltages.get(site)
        for site in active
        if site in reactive
    }
    return {site: (*voltage, reactive[site]) for site, voltage in found.items() if voltage}


def likely_generators(
    power: dict[str, Floats], with_speed: Collection[str], with_sheet: Collection[str]
) -> list[str]:
    """Of the sites with phasors, whose `power` is given, those that count as generators.

    Phasors alone do not tell a generator from a line or a bus that carries the same power, and
    counting both would count its inertia twice. So a data sheet or a name decides, if any does.
    """
    named = [site for site in power if site in with_sheet or _GENERATOR.search(site)]
    if with_speed or any(_GENERATOR.search(site) for site in power):
        return named
    giving = [site for site in power if site in named or np.nanmean(power[site]) > 0]
    return giving or list(power)


def is_named_generator(site: str) -> bool:
    return bool(_GENERATOR.search(site))


def per_unit_voltage(recording: Recording, column: int, sheet: DataSheet | None) -> Floats:
    """A voltage in kV counts against the data sheet's rating, or else against its own level."""
    channel = recording.channels[column]
    factor, unit = common_unit(channel)
    values = recording.values[:, column] * factor
    running = values[values > 0.5 * np.nanmax(values)]
    level = float(np.median(running)) if len(running) else 1.0
    rated = sheet.kv if sheet and sheet.kv and unit == "kV" else None
    low, high = _VOLTAGE_RANGE
    if rated and not low < level / rated < high:
        raise InputError(
            f"{channel.name} is about {level:.3g} kV, and its data sheet says kv = {rated:g}; "
            "give the rated voltage as the PMU measures it, line to line or line to neutral"
        )
    return values / (rated or (1.0 if unit != "kV" and low < level < high else level))


def radians(recording: Recording, column: int) -> Floats:
    """An angle channel, unwrapped."""
    angle = recording.values[:, column] * radians_per_unit(recording.channels[column])
    known = np.isfinite(angle)
    angle[known] = np.unwrap(angle[known])
    return angle


def grid_frequency_by_rate(rate: float, notes: list[str]) -> float:
    """A PMU's reporting rates divide its grid's frequency, and most divide only one of the two."""
    hertz = _GRID_HZ_BY_RATE.get(round(rate))
    if hertz is None:
        raise InputError(
            "inertia from phasors needs the grid's frequency, which this record does not show; "
            "give --nominal-hz 50 or --nominal-hz 60"
        )
    notes.append(
        f"the grid is taken to run at {hertz:g} Hz, as {rate:.3g} frames/s suggest; M is in "
        "proportion to that, so give --nominal-hz if it does not"
    )
    return hertz


def why_not_absolute(recording: Recording, sites: Collection[str]) -> str | None:
    """What shows that the angles are against another angle, and not against the clock."""
    angles = {site: radians(recording, c[0]) for site, c in columns_of(recording, "VA").items()}
    for site, columns in columns_of(recording, "F").items():
        factor, unit = common_unit(recording.channels[columns[0]])
        if site in sites and site in angles and unit == "Hz":
            hertz = recording.values[:, columns[0]] * factor
            if _departs(angles[site], hertz, recording.rate):
                return f"the angle at {site} does not follow its frequency"
    common, apart = _common_motion(list(angles.values()), recording.rate)
    if common < 0.1 * apart:
        return f"the mean of the angles at {listed(list(angles), 4)} stands still"
    return None


def angles_are_suspect(recording: Recording) -> bool:
    """Against the clock, all angles wander together by far more than they drift apart.

    Only their slow motion counts: in a ringdown, the swings apart may well be the larger.
    """
    angles = [radians(recording, c[0]) for c in columns_of(recording, "VA").values()]
    common, apart = _common_motion(angles, recording.rate, _SLOW_BLOCKS)
    return common < _LEAST_WANDER * apart


def _common_motion(angles: list[Floats], rate: float, blocks: int = 1) -> tuple[float, float]:
    """How far the angles' mean moves, and the liveliest of them about it.

    Means over half a second drop the noise, and are smoothed over as many as `blocks`.
    """
    if len(angles) < 2:
        return 0.0, 0.0
    means = np.array([_block_means(angle, round(rate / 2)) for angle in angles])
    means = means[:, np.isfinite(means).all(axis=0)]
    if means.shape[1] < 4:
        return 0.0, 0.0
    window = np.hanning(min(blocks, means.shape[1] // 2) + 2)[1:-1]
    means = np.array([np.convolve(row, window / window.sum(), "valid") for row in means])
    common = means.mean(axis=0)
    return float(common.std()), float((means - common).std(axis=1).max())


def _departs(angle: Floats, hertz: Floats, rate: float) -> bool:
    """Whether the angle lacks most of the frequency's slow motion, beyond its noise."""
    missing = (hertz[1:] + hertz[:-1]) / 2 - np.diff(angle) * rate / (2 * np.pi)
    width = round(rate)
    slow = np.array([_block_means(missing, width), _block_means(hertz[1:], width)])
    slow = slow[:, np.isfinite(slow).all(axis=0)]
    if slow.shape[1] < 4:
        return False
    noise = np.sqrt(np.nanmean(np.diff(missing) ** 2) / width)
    return bool(slow[0].std() > max(0.7 * slow[1].std(), 3 * noise))


def _block_means(values: Floats, width: int) -> Floats:
    width = max(width, 1)
    return np.asarray(values[: len(values) // width * width].reshape(-1, width).mean(axis=1))
