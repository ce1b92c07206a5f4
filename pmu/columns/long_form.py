"""Long form, with one row for each tag and time, turned into one column for each tag."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Floats, Indices
from ..channel import Channel
from ..formats.heading import printable
from ..formats.table import Column
from ..limits import check_shape
from ..samples import Samples
from ..vocabulary import words
from .quantities import describe, split_unit, with_phasors_paired

_VALUE_WORDS = {
    "value",
    "values",
    "val",
    "reading",
    "measurement",
    "data",
    "wert",
    "valore",
    "valor",
    "valeur",
}


@dataclass(frozen=True)
class Tags:
    """Each row's tag as a number from 0, and each tag's name and unit."""

    codes: Indices
    names: list[str]
    units: list[str]


def find_tags(keys: Sequence[Column], samples: Samples) -> Tags | None:
    """The tags that some of the `keys` columns spell, or None if the table is not in long form."""
    rows = len(samples.seconds)
    timed = np.flatnonzero(np.isfinite(samples.seconds))
    codes = np.zeros(rows, dtype=np.int64)
    naming, unit_column = [], None
    for key in keys:
        texts = pa.array(key.numbers).cast(pa.string()) if key.texts is None else key.texts
        texts = pc.utf8_trim_whitespace(pc.fill_null(texts, ""))
        spellings = pc.unique(texts)
        if len(spellings) > rows / 2:
            continue
        # Tags that differ only in padding or control codes are one.
        plain = np.array([printable(text) for text in spellings.to_pylist()], dtype=object)
        same = np.unique(plain, return_inverse=True)[1]
        joint = codes * len(spellings) + same[np.asarray(pc.index_in(texts, spellings))]
        refined = np.unique(joint, return_inverse=True)[1]
        if {"unit", "units", "uom"} & set(words(" ".join(key.header))) and all(
            len(text) < 12 for text in spellings.to_pylist()
        ):
            unit_column = texts
        elif refined.max() > codes.max() and _separates(refined, codes, samples):
            naming.append(texts)
        else:
            continue
        codes = refined
    if not naming or len(np.unique(codes[timed])) < 2:
        return None
    firsts = np.sort(timed[np.unique(codes[timed], return_index=True)[1]])
    renumbered = np.zeros(codes.max() + 1, dtype=np.int64)
    renumbered[codes[firsts]] = np.arange(len(firsts))
    names = [printable(" ".join(texts[row].as_py() for texts in naming)) for row in firsts.tolist()]
    units = [
        "" if unit_column is None else printable(unit_column[row].as_py())
        for row in firsts.tolist()
    ]
    return Tags(renumbered[codes], names, units)


def _separates(finer: Indices, coarser: Indices, samples: Samples) -> bool:
    """Whether the finer grouping untangles series: it removes repeated times, or zigzags."""

    def tangle(codes: Indices) -> tuple[int, float]:
        order = np.lexsort((samples.seconds, codes))
        same = np.diff(codes[order]) == 0
        repeats = np.sum(same & (np.diff(samples.seconds[order]) == 0))
        with np.errstate(over="ignore", invalid="ignore"):  # absurd values are removed only later
            return int(repeats), float(np.nansum(np.abs(np.diff(samples.series[0, order]))[same]))

    (repeats, zigzag), (repeats_before, zigzag_before) = tangle(finer), tangle(coarser)
    many = repeats_before > len(finer) / 5
    one_value = len(samples.series) == 1 and _is_value(samples.channels[0])
    alike = np.ptp(np.bincount(finer)) <= 0.1 * np.bincount(finer).max()
    untangled = repeats < repeats_before / 10 and alike
    return zigzag < zigzag_before / 2 or bool(
        many and (one_value or untangled) and repeats < repeats_before
    )


def _is_value(channel: Channel) -> bool:
    return set(words(channel.name)) <= _VALUE_WORDS


def widen(samples: Samples, tags: Tags) -> Samples:
    """One series for each tag and value column. A tag's rows of one time keep their order."""
    timed = np.flatnonzero(np.isfinite(samples.seconds))
    if np.sum(np.diff(samples.seconds[timed]) < 0) > np.sum(np.diff(samples.seconds[timed]) > 0):
        timed = timed[::-1]
    order = timed[np.lexsort((samples.seconds[timed], tags.codes[timed]))]
    codes, seconds = tags.codes[order], samples.seconds[order]
    fresh = np.r_[True, (np.diff(codes) != 0) | (np.diff(seconds) != 0)]
    repeat = np.arange(len(order)) - np.flatnonzero(fresh)[np.cumsum(fresh) - 1]
    moments, rows = np.unique(seconds + 1j * repeat, return_inverse=True)
    width = len(samples.series)
    check_shape(len(moments), width * len(tags.names))
    series: Floats = np.full((len(tags.names), width, len(moments)), np.nan)
    series[codes, :, rows] = samples.series[:, order].T
    channels = [
        _channel(name, unit, column, width)
        for name, unit in zip(tags.names, tags.units, strict=True)
        for column in samples.channels
    ]
    series = series.reshape(len(channels), len(moments))
    channels = with_phasors_paired(channels)
    return replace(samples, seconds=moments.real, series=series, channels=channels)


def tagged(tag: str, channel: Channel, width: int) -> Channel:
    """One of `width` channels, under the name of its file. What is known of it stays."""
    if channel.kind is None or (width == 1 and _is_value(channel)):
        named = _channel(tag, "", channel, width)
        return named if _is_value(channel) else replace(named, kind=None, unit=channel.unit)
    return replace(channel, name=f"{tag} {channel.name}", site=f"{tag} {channel.site}".strip())


def _channel(tag: str, unit: str, column: Channel, width: int) -> Channel:
    name, own_unit = split_unit(tag)
    if width > 1 or not _is_value(column):
        name = f"{name} {column.name}"
    return describe(name, own_unit or column.unit or unit)
