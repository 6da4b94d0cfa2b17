"""From the bytes of a text file to plain UTF-8."""

import codecs
import re

from pickanystats.errors import DataError
from pickanystats.io.notes import ReadingNotes

# The UTF-32 marks come first, as one of them begins like a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Western words rarely have three accents in a row, and code page 1252 lacks these five bytes.
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{3}|[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]")
_UTF8_ACCENT = re.compile(rb"\xc3[\x80-\xbf]|\xe2\x80[\x80-\xbf]")
_REMEDY = (
    "Name its encoding, as in encoding='cp1252', 'cp1250', 'cp1251', 'mac_roman', 'gbk' or "
    "'shift_jis', or save it as UTF-8."
)
_NOT_TEXT = (
    "This is not CSV, TSV, a spreadsheet, SPSS, Stata or Parquet. If it is text after all, name "
    "its encoding=."
)


def as_utf8(content: bytes | str, encoding: str | None, notes: ReadingNotes) -> bytes:
    """Return the text in UTF-8, with plain line ends and no byte-order mark."""
    if isinstance(content, bytes):
        encoding = encoding or _marked_encoding(content, notes)
        if encoding is not None or not content.isascii():
            content = _decode(content, encoding, notes)
    if isinstance(content, str):
        content = content.lstrip("\ufeff").encode(errors="replace")
    content = content.rstrip(b"\x1a\x00")
    if b"\x00" in content:
        raise DataError(_NOT_TEXT)
    if b"\r" in content:
        return content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content


def _decode(content: bytes, encoding: str | None, notes: ReadingNotes) -> str:
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise DataError(f"encoding={encoding!r} is unknown. {_REMEDY}") from None
    except UnicodeError as error:
        at = getattr(error, "start", 0)
        if encoding is not None:
            raise DataError(f"Line {_line(content, at)} is not {encoding}. {_REMEDY}") from None
        return _western(content, at, notes)


def _marked_encoding(content: bytes, notes: ReadingNotes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each digit and separator.
    start = content[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 > min(even, odd):
        encoding = "utf-16-le" if odd > even else "utf-16-be"
        notes.append(f"The file was read as {encoding}; encoding= changes that.")
        return encoding
    return None


def _western(content: bytes, first: int, notes: ReadingNotes) -> str:
    """Read a file that is not UTF-8 as Western Windows text, unless it looks otherwise."""
    if b"\x00" in content:
        raise DataError(_NOT_TEXT)
    if _UTF8_ACCENT.search(content):
        raise DataError(
            f"The file looks like UTF-8, but line {_line(content, first)} is not. Retype that "
            "line, or name the file's encoding=."
        )
    if foreign := _NOT_WESTERN.search(content):
        raise DataError(
            f"Line {_line(content, foreign.start())} is neither UTF-8 nor Western text. {_REMEDY}"
        )
    text = content.decode("cp1252")
    sample = text[max(first - 12, 0) : first + 12]
    notes.warn(
        f"The file is not UTF-8 and was read as cp1252, so that line {_line(content, first)} has "
        f"{sample!r}. Confirm this with encoding='cp1252', or name another encoding."
    )
    return text


def _line(content: bytes, at: int) -> int:
    return len((content[:at] + b".").splitlines())
