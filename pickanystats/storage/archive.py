"""One netCDF file that holds a Dataset, a record and arrays. See docs/saved-format.md."""

import hashlib
import io
import json
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
import xarray as xr

from pickanystats.errors import DataError
from pickanystats.io.writing import Location, binary_file, write_bytes
from pickanystats.storage.packing import Packer, Unpacker
from pickanystats.storage.values import decode, decode_labels, encode, encode_labels

__all__ = [
    "FORMAT_VERSION",
    "Archive",
    "Location",
    "decode_labels",
    "encode_labels",
    "name_of",
    "read_archive",
    "write_archive",
]

FORMAT_NAME = "pickanystats"
FORMAT_VERSION = 3

_NETCDF_MAGIC = b"CDF"
_BLANK_CHECKSUM = "0" * 64
# The attribute's opening, by which a file is known and checked before any of it is parsed.
_OPENING = re.compile(
    rb'\{"format": "pickanystats", "version": (?P<version>\d{1,9})'
    rb'(?:, "sha256": "(?P<checksum>[0-9a-f]{64})")?'
)


@dataclass(frozen=True)
class Archive:
    """What a saved file holds.

    Attributes
    ----------
    data : xarray.Dataset
    record : dict
    arrays : dict of ndarray

    Examples
    --------
    >>> Archive(xr.Dataset(), {"link": "logit"}, {}).record
    {'link': 'logit'}
    """

    data: xr.Dataset
    record: dict[str, Any]
    arrays: dict[str, np.ndarray]


def write_archive(
    path: Location,
    data: xr.Dataset,
    record: dict[str, Any],
    arrays: dict[str, np.ndarray],
) -> None:
    """Write one file. If that fails, an older file at the same path stays whole.

    Parameters
    ----------
    path : str, path or binary file
    data : xarray.Dataset
    record : dict
        Anything that JSON can hold, and also NaN, infinities and tuples.
    arrays : dict of ndarray

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_archive(f"{folder}/fit.nc", xr.Dataset(), {"llf": -1.5}, {"b": np.eye(2)})
    ...     read_archive(f"{folder}/fit.nc").record
    {'llf': -1.5}
    """
    packer = Packer()
    contents = {
        "format": FORMAT_NAME,
        "version": FORMAT_VERSION,
        "sha256": _BLANK_CHECKSUM,
        "record": encode(record),
        "data": packer.dataset(data),
        "arrays": {
            name: packer.array(np.asarray(array), f"arrays/{name}")
            for name, array in arrays.items()
        },
    }
    container = xr.Dataset(
        packer.variables, attrs={FORMAT_NAME: json.dumps(contents, allow_nan=False)}
    )
    content = bytearray(container.to_netcdf(engine="scipy"))
    start = content.index(_BLANK_CHECKSUM.encode())
    content[start : start + len(_BLANK_CHECKSUM)] = _checksum(content, start)
    write_bytes(path, content, "a saved fit")


def read_archive(path: Location) -> Archive:
    """Read what `write_archive` wrote. Nothing in the file is run.

    Raises
    ------
    DataError
        If the file is damaged, is of another kind, or has a newer format.

    Examples
    --------
    >>> read_archive(np.__file__)
    Traceback (most recent call last):
    pickanystats.errors.DataError: ... is not a file saved by pickanystats, ...
    """
    if isinstance(path, str | os.PathLike):
        with Path(path).expanduser().open("rb") as file:
            content = _content(file)
    else:
        content = _content(binary_file(path, "read", "a saved fit"))
    name = name_of(path)
    _verify(content, name)
    try:
        return _unpack(content)
    except Exception as error:  # The checksum stops accidents, but anyone can compute one.
        raise DataError(
            f"{name} is damaged: its contents do not follow the format "
            f"({type(error).__name__}: {error}). Use another copy, or fit and save again."
        ) from error


def name_of(path: Location) -> str:
    """Return what a message calls a file."""
    return repr(os.fspath(path)) if isinstance(path, str | os.PathLike) else "The open file"


def _content(file: IO[bytes]) -> bytes:
    """Read a file only if it begins as netCDF does, since a foreign one may be huge."""
    if not (start := file.read(len(_NETCDF_MAGIC))) and file.seekable() and file.tell():
        raise DataError("The open file is at its end. Call its seek(0) before loading from it.")
    return start + file.read() if start == _NETCDF_MAGIC else b""


def _checksum(content: bytes | bytearray, start: int) -> bytes:
    """Hash the whole file, with zeros in place of the checksum that begins at `start`."""
    view = memoryview(content)
    digest = hashlib.sha256(view[:start])
    digest.update(_BLANK_CHECKSUM.encode())
    digest.update(view[start + len(_BLANK_CHECKSUM) :])
    return digest.hexdigest().encode()


def _verify(content: bytes, name: str) -> None:
    opening = _OPENING.search(content)
    if opening is None:
        raise DataError(
            f"{name} is not a file saved by pickanystats, or its start is damaged. "
            "Give a file written by results.save(); read a table of answers with read_table()."
        )
    version = int(opening["version"])
    is_whole = opening["checksum"] == _checksum(content, opening.start("checksum"))
    if version > FORMAT_VERSION:
        raise DataError(
            f"{name} has the newer format version {version}{'' if is_whole else ', or is damaged'}"
            f". This release reads up to version {FORMAT_VERSION}: upgrade pickanystats."
        )
    if not is_whole:
        raise DataError(
            f"{name} is damaged: it was cut short or changed after saving, and its checksum no "
            "longer matches. Use another copy, or fit and save again."
        )


class _MeteredReader(io.BytesIO):
    """Stops a header whose variables overlap from having the same bytes copied over and over."""

    def __init__(self, content: bytes) -> None:
        super().__init__(content)
        self._allowance = 2 * len(content)

    def read(self, size: int | None = -1, /) -> bytes:
        chunk = super().read(size)
        self._allowance -= len(chunk)
        if self._allowance < 0:
            raise ValueError("the variables claim more bytes than the file has")
        return chunk


def _unpack(content: bytes) -> Archive:
    from scipy.io import netcdf_file

    with netcdf_file(_MeteredReader(content), mmap=False) as file:
        contents = json.loads(getattr(file, FORMAT_NAME))
        unpacker = Unpacker({name: variable.data for name, variable in file.variables.items()})
    return Archive(
        data=unpacker.dataset(contents["data"]),
        record=dict(decode(contents["record"])),
        arrays={name: unpacker.array(entry) for name, entry in contents["arrays"].items()},
    )
