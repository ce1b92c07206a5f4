"""COMTRADE (IEEE C37.111): a .cfg with its .dat, or a single .cff."""

import re

import numpy as np

from ...choices import Choices
from ...errors import InputError
from ...sources.files import File
from ...wording import counted
from ..decoding import as_utf8
from ..table import Column, RawTable
from .channels import analog_columns, status_columns
from .configuration import parse_configuration
from .records import read_records
from .timing import row_times

_SECTION = re.compile(rb"--- *file type *: *([a-z]+)[^\r\n]*---[ \t]*(?:\r\n|\r|\n)", re.IGNORECASE)


def read_comtrade(file: File, choices: Choices, notes: list[str]) -> RawTable:
    text, data = _parts(file)
    configuration = parse_configuration(
        as_utf8(text, choices.encoding, notes).decode(), choices.date_order, notes
    )
    records = read_records(data, configuration, notes)
    if len(records.numbers) < 2:
        raise InputError("the COMTRADE data hold fewer than two samples; export them again")
    seconds = row_times(records, configuration, choices.rate, notes)
    if seconds is None:
        if choices.rate is None:
            raise InputError(
                "the COMTRADE record has neither a rate nor time stamps; "
                "give the samples a second with --rate"
            )
        seconds = np.arange(len(records.numbers)) / choices.rate
    if configuration.digitals:
        notes.append(f"left out {counted(len(configuration.digitals), 'digital channel')}")
    analogs = analog_columns(configuration.analogs, records.analogs, notes)
    return RawTable(
        [
            Column(("time [s]", ""), seconds),
            *analogs,
            *status_columns(configuration.digitals, records.digitals, analogs, notes),
        ],
        clock=configuration.start,
        from_fault_recorder=True,
        utc_offset=configuration.utc_offset,
    )


def _parts(file: File) -> tuple[bytes, bytes]:
    """The configuration and the data."""
    if file.suffix not in (".cfg", ".dat"):
        parts = _SECTION.split(file.path.read_bytes(), maxsplit=4)
        sections = dict(zip(map(bytes.upper, parts[1::2]), parts[2::2], strict=True))
        if not {b"CFG", b"DAT"} <= sections.keys():
            raise InputError("the COMTRADE file lacks its CFG or DAT section; export it again")
        return sections[b"CFG"], sections[b"DAT"]
    configuration, data = file.companion(".cfg"), file.companion(".dat")
    if configuration is None or data is None:
        raise InputError(
            f"COMTRADE needs its data file too; put {file.plain_name.stem}.dat beside it"
        )
    return file.opened(configuration).path.read_bytes(), file.opened(data).path.read_bytes()
