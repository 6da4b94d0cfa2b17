"""Writing a file so that a failure leaves the old one whole."""

import errno
import io
import os
import secrets
import shutil
from pathlib import Path
from typing import IO

#: A path, or a file that is open in binary mode.
Location = str | os.PathLike[str] | IO[bytes]


def write_bytes(path: Location, content: bytes | bytearray, what: str) -> None:
    """Replace the file at a path, or write to an open one. `what` names the content in errors."""
    if isinstance(path, str | os.PathLike):
        _replace_file(Path(path).expanduser(), content)
    else:
        binary_file(path, "write", what).write(bytes(content))


def binary_file(file: IO[bytes], method: str, what: str) -> IO[bytes]:
    """Return a file, if it is binary and has the `method`."""
    if isinstance(file, io.TextIOBase) or not hasattr(file, method):
        raise TypeError(
            f"Cannot {method} {what} with a {type(file).__name__}. Give a path, or a file "
            "that is open in binary mode, such as io.BytesIO()."
        )
    return file


def _replace_file(path: Path, content: bytes | bytearray) -> None:
    """Write beside the target and rename, which replaces it in one step or not at all."""
    target = path.resolve()
    # A rename needs no right to the file itself, and root has every right, so look at the mode.
    if target.is_file() and not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
        cause = "The file is read-only. Save under another name, or make it writable"
        raise PermissionError(errno.EACCES, cause, os.fspath(path))
    # Not tempfile, whose files only their owner may read.
    temporary = target.with_name(f".pickanystats-{secrets.token_hex(8)}.tmp")
    try:
        with temporary.open("xb") as file:
            if target.is_file():
                shutil.copymode(target, temporary)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        # Name the user's path, not the temporary one.
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from error
    finally:
        temporary.unlink(missing_ok=True)
