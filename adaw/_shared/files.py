"""Writing files so that a kill or a full disk never leaves half of one."""

import io
import json
import os
import re
import sys
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import IO

import numpy as np

from adaw._core.checks import Array, Fields
from adaw._core.source import PARSING

PathLike = str | os.PathLike[str]
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)  # reserved on Windows


class Damaged(ValueError):
    """A file that cannot be read at all, unlike one of another kind or of a later release."""


def synchronise(file: IO[bytes]) -> None:
    """Bring what was written to the drive. On macOS, fsync stops short of that."""
    file.flush()
    os.fsync(file.fileno())
    if sys.platform == "darwin":
        import fcntl

        with suppress(OSError):  # not every file system can
            fcntl.fcntl(file, fcntl.F_FULLFSYNC)


def write_atomic(path: PathLike, content: bytes | str) -> None:
    """Replace `path` with `content`, whole or not at all. An identical file is left alone."""
    path = Path(path).expanduser()
    if isinstance(content, str):
        content = content.encode()
    if path.is_file() and path.read_bytes() == content:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            synchronise(file)
        partial.replace(path)
    except OSError as error:
        way_on = "It is as it was. Mend that, and the same command continues."
        raise OSError(error.errno, f"Cannot write {path}: {error.strerror}. {way_on}") from error
    finally:
        partial.unlink(missing_ok=True)


def set_aside(path: Path, folder: Path) -> Path:
    """Copy a file of a folder to its subfolder replaced/, where it replaces no earlier copy."""
    content = path.read_bytes()
    aside = folder / "replaced" / path.relative_to(folder)
    number = 1
    while aside.exists() and aside.read_bytes() != content:
        number += 1
        aside = folder / "replaced" / str(number) / path.relative_to(folder)
    write_atomic(aside, content)
    return aside


def file_digest(path: Path) -> str | None:
    """The SHA-256 of a file; None if there is no file."""
    if path.exists():
        return sha256(path.read_bytes()).hexdigest()
    return None


def file_name(label: str) -> str:
    """A portable file name for a user's label: the label itself if plain, else a digest of it."""
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,79}", label) and not _DEVICES.fullmatch(label):
        return label
    stem = re.sub(r"[^A-Za-z0-9]+", "-", label).strip("-")[:60] or "name"
    return f"{stem}-{sha256(label.encode()).hexdigest()[:8]}"


def write_npz(
    path: PathLike, kind: str, meta: Fields, arrays: dict[str, Array], version: int = 1
) -> None:
    """Store arrays, with `meta` as JSON text, in the format called `kind`."""
    text = json.dumps({"format": kind, "version": version, **meta})
    buffer = io.BytesIO()
    np.savez_compressed(buffer, allow_pickle=False, meta=text.encode(), **arrays)
    write_atomic(path, buffer.getvalue())


def read_npz(path: PathLike, kind: str, newest: int = 1) -> tuple[Fields, dict[str, Array]]:
    """The inverse of `write_npz`. Anything else is a ValueError that names the file."""
    with Path(path).expanduser().open("rb") as file:
        try:
            with PARSING, np.lib.npyio.NpzFile(file) as stored:  # NumPy parses each header
                arrays = dict(stored)
            meta = json.loads(arrays.pop("meta").item())
            found = meta.pop("format")
            version = meta.pop("version")
        except MemoryError:
            raise
        except Exception as error:  # zipfile, zlib, NumPy and json each have errors of their own
            raise Damaged(f"{path} is damaged, or is not an {kind} file: {error}") from None
    if found != kind:
        raise ValueError(f"{path} is an {found} file, not an {kind} file.")
    if version not in range(1, newest + 1):
        raise ValueError(f"{path} has format version {version}, which needs a newer adaw.")
    return meta, arrays


def read_npy(path: PathLike) -> Array:
    """The array in a .npy file. Anything else is a ValueError that names the file."""
    with PARSING, Path(path).open("rb") as file:
        try:
            return np.lib.format.read_array(file)
        except (ValueError, EOFError):
            raise ValueError(f"{path} is damaged, or is no .npy file of numbers.") from None


def csv_text(text: str) -> str:
    """Text that no spreadsheet takes for a formula. `.removeprefix("'")` undoes it."""
    if text.lstrip().startswith(tuple("=+-@'")):
        return "'" + text
    return text
