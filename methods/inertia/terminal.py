"""A generator as a PMU at its terminals sees it, and what its data sheet says."""

import copy
import math
import os
import tomllib
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np

from ...pmu import InputError
from ...pmu.arrays import Complexes, Floats

LEAST_VOLTAGE = 1e-3  # pu; keeps the current of a dead bus finite
_LARGEST_RESISTANCE, _LARGEST_REACTANCE = 0.1, 10.0  # pu; beyond these a value is in per cent


@dataclass(frozen=True)
class DataSheet:
    """What is known of a generator, in per unit on its own rating. All but `mva` may be left out.

    The reactances and time constants guide a fit to phasors, which trusts them to about 10 %.
    The resistance is taken as exact, and also corrects a fit to measured speed.

    Args:
        mva: The rating.
        ra: Stator resistance.
        xq: Synchronous q-axis reactance.
        xq1: Transient q-axis reactance X'q. For salient poles it equals `xq`.
        xq2: Subtransient q-axis reactance X''q.
        tq1: Open-circuit time constant T'q0, in seconds.
        tq2: Open-circuit time constant T''q0, in seconds.
        kv: The rated voltage, as the PMU measures it. Without it, a voltage in kV is taken to be
            at 1 pu.

    Raises:
        InputError: A value is not a positive number, or the reactances are out of order.

    Example:
        >>> gm.DataSheet(mva=900, ra=0.0025, xq=1.7, xq1=0.55, xq2=0.25).xq1
        0.55
    """

    mva: float
    ra: float | None = None
    xq: float | None = None
    xq1: float | None = None
    xq2: float | None = None
    tq1: float | None = None
    tq2: float | None = None
    kv: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if (value is None and name != "mva") or (name == "ra" and value == 0):
                continue
            number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
            if not (number and 0 < value < math.inf):
                raise InputError(f"{name} must be a positive number, not {value!r}")
        if self.ra is not None and self.ra > _LARGEST_RESISTANCE:
            raise InputError(f"ra is {self.ra:g} pu, which no stator has; give it in pu, not in %")
        given = [x for x in (self.xq, self.xq1, self.xq2) if x is not None]
        if given != sorted(given, reverse=True) or max(given, default=0) > _LARGEST_REACTANCE:
            raise InputError("the reactances must be in pu, with xq ≥ xq1 ≥ xq2; correct them")


def on_base(sheet: DataSheet, mva: float) -> DataSheet:
    """The same machine, with its impedances in per unit on another base."""
    moved = copy.copy(sheet)  # not `replace`: the limits hold only on the machine's own rating
    for name in ("ra", "xq", "xq1", "xq2"):
        if (value := getattr(sheet, name)) is not None:
            object.__setattr__(moved, name, value * mva / sheet.mva)
    object.__setattr__(moved, "mva", mva)
    return moved


def read_data_sheets(path: str | os.PathLike[str]) -> dict[str, DataSheet]:
    """A TOML file with one table for each site, whose keys are those of `DataSheet`."""
    try:
        tables = tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path} ({error}); give a TOML file in UTF-8") from None
    keys = [each.name for each in fields(DataSheet)]
    sheets = {}
    for site, table in tables.items():
        try:
            if not isinstance(table, dict):
                raise InputError("it is no table; put each machine's values under [its site]")
            if unknown := table.keys() - set(keys):
                raise InputError(f"{min(unknown)} is no key; choose from {', '.join(keys)}")
            if "mva" not in table:
                raise InputError("mva is missing; give the rating that its values are based on")
            sheets[site] = DataSheet(**table)
        except InputError as error:
            raise InputError(f"{path}, {site}: {error}") from None
    return sheets


@dataclass(frozen=True, eq=False)
class Terminal:
    """Voltage and complex power out of the machine, per unit on the MVA base.

    `angle` is the voltage's, in radians against the clock. `sheet` is on that base too.
    """

    voltage: Floats
    angle: Floats
    power: Complexes
    nominal_hz: float
    sheet: DataSheet | None = None

    @property
    def current(self) -> Complexes:
        """With the voltage along the real axis."""
        return np.asarray(self.power.conj() / np.maximum(self.voltage, LEAST_VOLTAGE))

    @property
    def samples(self) -> Floats:
        """P, Q, V and its angle, as rows."""
        return np.array([self.power.real, self.power.imag, self.voltage, self.angle])

    def with_samples(self, samples: Floats) -> "Terminal":
        active, reactive, voltage, angle = samples
        return replace(self, voltage=voltage, angle=angle, power=active + 1j * reactive)
