"""Take a file out of a zip, gzip, bzip2 or xz."""

import importlib
import io
import re
import zipfile
from pathlib import PurePosixPath

from pickanystats.errors import DataError, listing, suggestion
from pickanystats.io import limits
from pickanystats.io.notes import ReadingNotes, refuse_beside

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_COMPRESSED = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh\d1AY&SY", "lzma": rb"\xfd7zXZ\x00"}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/workbook.bin"}
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".sav", ".dta", ".parquet")
_BLOCK_BYTES = 1 << 24


def unpack(content: bytes, member: str | None, notes: ReadingNotes) -> bytes:
    """Return the file within an archive, or any other file as it is."""
    if content.startswith(_ZIP) and not is_zipped_workbook(content):
        return _unzip(content, member, notes)
    refuse_beside("unless the file is a zip", member=member)
    for module, magic in _COMPRESSED.items():
        if re.match(magic, content):
            try:
                with importlib.import_module(module).open(io.BytesIO(content)) as stream:
                    return _read_within_limit(stream)
            except (DataError, MemoryError):
                raise
            except Exception as error:  # Each module has errors of its own, or may be absent.
                raise DataError(
                    f"It cannot be unpacked with {module} ({error}). Unpack it first, or "
                    "download it again."
                ) from error
    return content


def is_zipped_workbook(content: bytes) -> bool:
    """Tell an xlsx, xlsb or ods file from other zips, and refuse one too large to unpack."""
    if not content.startswith(_ZIP):
        return False
    entries = _entries(content)
    names = {entry.filename for entry in entries}
    if not (names & _WORKBOOK_PARTS or {"content.xml", "mimetype"} <= names):
        return False
    if any(entry.compress_type > zipfile.ZIP_DEFLATED for entry in entries):
        raise DataError(
            "The workbook is packed by a method that Excel does not use. Save it again."
        )
    _check_size(sum(entry.file_size for entry in entries))
    return True


def _entries(content: bytes) -> list[zipfile.ZipInfo]:
    try:
        return zipfile.ZipFile(io.BytesIO(content)).infolist()
    except (zipfile.BadZipFile, NotImplementedError, OSError, ValueError) as error:
        raise DataError(f"The file is damaged ({error}). Export or download it again.") from error


def _check_size(size: int) -> None:
    if size > limits.MAX_UNPACKED_BYTES:
        raise DataError(
            f"It would unpack to {size:,} bytes or more; the limit is "
            f"{limits.MAX_UNPACKED_BYTES:,}. If that size is right, unpack it yourself and read "
            "it as CSV."
        )


def _read_within_limit(stream: io.BufferedIOBase) -> bytes:
    unpacked = io.BytesIO()
    while block := stream.read(_BLOCK_BYTES):
        _check_size(unpacked.tell() + len(block))
        unpacked.write(block)
    return unpacked.getvalue()


def _unzip(content: bytes, member: str | None, notes: ReadingNotes) -> bytes:
    # macOS adds a hidden twin of every file.
    files = {
        entry.filename: entry
        for entry in _entries(content)
        if not entry.filename.endswith("/")
        and not PurePosixPath(entry.filename).name.startswith(".")
    }
    if member is None:
        tables = [name for name in files if name.lower().endswith(_TABLE_SUFFIXES)] or list(files)
        if len(tables) != 1:
            found = listing(tables) or "no files"
            raise DataError(f"The zip holds {found}. Name the table to read with member=.")
        member = tables[0]
        if len(files) > 1:
            notes.append(f"The file {member!r} in the zip was read; member= changes that.")
    if member not in files:
        raise DataError(f"The zip has no member={member!r}. {suggestion(member, files)}")
    _check_size(files[member].file_size)
    try:
        with zipfile.ZipFile(io.BytesIO(content)).open(member) as stream:
            return stream.read(files[member].file_size + 1)
    except MemoryError:
        raise
    except Exception as error:  # Each method of packing has errors of its own.
        raise DataError(f"{member!r} cannot be unpacked ({error}). Unpack it first.") from error
