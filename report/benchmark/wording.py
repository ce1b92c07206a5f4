"""How a run's conditions and statistics are put into words."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

from ...bench.verdicts.contest import Contest
from ...bench.verdicts.summary import STATISTICS
from ..common.table import Number

SETTING_LABELS = {
    "scenario": "Scenario",
    "channels": "Channels",
    "snr_db": "SNR, dB",
    "noise": "Noise model",
    "correlation_s": "Noise correlation, s",
    "rate": "Samples/s",
    "window_s": "Window, s",
    "pmu_class": "PMU class",
    "quantisation": "Quantisation",
    "dropouts": "Dropouts",
    "fault": "Sensor fault",
}
_ABSENT = {"snr_db": "no noise", "rate": "varied", "window_s": "full"}
_PHRASES: dict[str, Callable[[str], str]] = {
    "channels": "{} channels".format,
    "snr_db": lambda values: re.sub(r"(?<=\d)(?=/no|$)", " dB", values),
    "noise": "{} noise".format,
    "correlation_s": lambda values: "white" if values == "0" else f"correlated over {values} s",
    "rate": "{} samples/s".format,
    "pmu_class": "{} class filter".format,
    "quantisation": "{} quantisation".format,
    "dropouts": "{} dropouts".format,
    "fault": "{} sensor fault".format,
    "window_s": lambda values: (
        f"{values} window" if values.endswith("full") else f"{values} s window"
    ),
}


def setting(column: str, value: Any) -> str:
    if pd.isna(value):
        return _ABSENT.get(column, "no")
    return value if isinstance(value, str) else f"{value:g}"


def phrase(column: str, values: Iterable[Any]) -> str:
    """Such as `20 dB`, or `30/60 samples/s`."""
    return _PHRASES.get(column, str)("/".join(dict.fromkeys(setting(column, v) for v in values)))


def condition_title(contest: Contest, condition: str) -> str:
    """The scenario, and what tells this condition from the contest's others."""
    row = contest.conditions.loc[condition]
    return ", ".join(phrase(column, [row[column]]) for column in ["scenario", *contest.varied])


def contest_title(contest: Contest) -> str:
    return f"{contest.experiment} ({contest.part})" if contest.part else contest.experiment


def settings_line(contest: Contest, condition: str | None = None) -> str:
    """What every table and figure states: noise, channels, order and seeds."""
    if contest.task == "records":
        return f"whole records, sensors drawn at random, {counting(contest.seeds, 'seed')}"
    rows = contest.conditions.loc[[condition]] if condition else contest.conditions
    moot = ("noise", "correlation_s") if rows.snr_db.isna().all() else ()
    words = [phrase(column, rows[column]) for column in contest.settings if column not in moot]
    if contest.task == "modes":
        words.append("order given" if rows.order.iloc[0] == "given" else "automatic order")
    seeds = contest.seeds
    words.append(counting(seeds, "seed"))
    if contest.ambient and contest.task != "sources":  # there, most seeds draw their own loads
        words[-1] += f" over {counting(min(seeds, rows.load_seeds.max()), 'load seed')}"
    return ", ".join(words)


def counting(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def rank_text(best: int, worst: int) -> str:
    return f"{best}" if best == worst else f"{best}-{worst} tied"


def heading(statistic: str) -> str:
    metric = STATISTICS[statistic]
    unit = "ms" if statistic == "runtime" else metric.unit
    return f"{metric.label}, {unit}" if unit else metric.label


def number(row: Mapping[str, Any]) -> Number:
    """A row of a summary, in the unit of its heading."""
    statistic = row["statistic"]
    scale = (
        100 if STATISTICS[statistic].average == "share" else 1000 if statistic == "runtime" else 1
    )
    return Number(*(scale * row[end] for end in ("value", "low", "high")))


def slug(text: str) -> str:
    """Safe in a file name on every system."""
    return re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")[:80].rstrip("-") or "x"
