"""pandas DataFrames, and Parquet files by way of them."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

from ..choices import Choices
from ..errors import InputError, damage_reported
from ..limits import check_shape
from .cells import with_numbers
from .heading import printable
from .table import Column, RawTable, Texts, array_columns


def read_parquet(path: Path, choices: Choices, notes: list[str]) -> RawTable:
    with damage_reported("Parquet"), path.open("rb") as stream:
        file = parquet.ParquetFile(stream)
        check_shape(file.metadata.num_rows, file.metadata.num_columns)
        table = file.read(use_threads=False)
        table.validate(full=True)
        return read_frame(_as_frame(table), choices, notes)


def _as_frame(table: Any) -> Any:
    """Times with a zone are given to pandas as text: some Arrow versions fail to look a zone up."""
    for position, field in enumerate(table.schema):
        if pa.types.is_timestamp(field.type) and field.type.tz:
            utc = pd.Series(table[position].cast(pa.timestamp(field.type.unit)).to_numpy())
            texts = _clock_texts(utc.dt.tz_localize("UTC").dt.tz_convert(field.type.tz))
            table = table.set_column(position, field.name, texts)
    return table.to_pandas()


def _clock_texts(series: Any) -> Texts:
    """ISO 8601 times. Those with a zone all take the first one's offset from UTC."""
    zone = ""
    if series.dt.tz is not None and series.notna().any():
        first = series.dropna().iloc[0]
        series, zone = series.dt.tz_convert(None) + first.utcoffset(), first.strftime("%z")
    return pc.binary_join_element_wise(pa.array(series).cast(pa.string()), zone, "")


def read_frame(frame: Any, choices: Choices, notes: list[str]) -> RawTable:
    """The frame's columns, after its index unless that only numbers the rows."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame()
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"cannot read a {type(frame).__name__}; give a path or a DataFrame, "
            "or build Recording(values, rate) from an array"
        )
    check_shape(*frame.shape)
    depth = frame.columns.nlevels
    columns = []
    for level, name in enumerate(frame.index.names):
        index = frame.index.get_level_values(level)
        if name is not None or index.dtype.kind not in "iu" or np.any(index > 1e8):
            columns += _columns((_label(name), *[""] * (depth - 1)), pd.Series(index))
    for position, name in enumerate(frame.columns):
        header = tuple(map(_label, name if depth > 1 else [name]))
        columns += _columns(header, frame.iloc[:, position])
    return RawTable(with_numbers(columns, choices.decimal, notes))


def _label(name: object) -> str:
    text = "" if name is None else printable(str(name))
    return "" if text.startswith("Unnamed: ") else text


def _columns(header: tuple[str, ...], series: Any) -> list[Column]:
    kind = series.dtype.kind
    if kind == "m":
        return array_columns(("time [s]", *header[1:]), series.dt.total_seconds().to_numpy())
    if kind in "iuf":
        return array_columns(header, series.to_numpy(float, na_value=np.nan))
    if kind == "c":
        return array_columns(header, series.to_numpy())
    if kind == "M":
        return [Column(header, texts=_clock_texts(series))]
    return [Column(header, texts=pa.array(series.astype("string")).cast(pa.string()))]
