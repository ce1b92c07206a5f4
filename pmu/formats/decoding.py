"""Text in any encoding, as UTF-8."""

import codecs
import re

from ..errors import InputError

_MARKS = {  # UTF-32 first: its mark begins like UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1251", "cp932", "gb18030", "cp949", "big5", "cp1253"]


def find_encoding(data: bytes, notes: list[str]) -> str | None:
    """The encoding of text that is not UTF-8. A guess is told in `notes`."""
    encoding = _unicode_encoding(data)
    if encoding is None and not (data.isascii() or _is_utf8(data)):
        encoding = _code_page(data)
        notes.append(f"read the text as {encoding}; if names look wrong, give --encoding")
    return encoding


def as_utf8(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """The text in UTF-8, without a byte-order mark."""
    if encoding is None:
        data = data.removeprefix(codecs.BOM_UTF8)
        encoding = find_encoding(data, notes)
    if encoding is None:
        return data
    try:
        return data.decode(encoding, errors="replace").removeprefix("\ufeff").encode()
    except UnicodeError as error:
        raise InputError(f"the text is not {encoding} ({error}); give another --encoding") from None


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, others, encoding in [(odd, even, "utf-16-le"), (even, odd, "utf-16-be")]:
        if zeros.count(0) > len(zeros) / 2 > others.count(0):
            return encoding
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _code_page(data: bytes) -> str:
    """Accents among plain letters mean Windows-1252; whole words of other bytes, another script.

    A table has too little prose to tell the Latin code pages apart by statistics.
    """
    from charset_normalizer import from_bytes

    lines = [line for line in data[:200_000].splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:50])
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
