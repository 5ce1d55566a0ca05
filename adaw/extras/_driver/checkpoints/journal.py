"""A checkpoint's file: a text journal with the settings, then a line for each thing that happened.

A line is a CRC-32, a space and JSON. docs/formats.md has the details.
"""

import json
import math
import os
import re
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from adaw._core.checks import Fields
from adaw._shared.files import PathLike, synchronise, write_atomic
from adaw._shared.stored import environment
from adaw.problems._answers import Answer, AnswerReader, Failure

FORMAT = "adaw-journal"
VERSION = 2
SYNC_INTERVAL = 0.1  # seconds. Every entry survives a kill; this bounds a power cut's loss.
_WRITING = os.O_WRONLY | os.O_APPEND | getattr(os, "O_BINARY", 0)


def _encode(value: Any) -> bytes:
    text = json.dumps(value).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _decode(line: bytes) -> Any:
    """A line's value, or None if the line is torn or damaged."""
    check, _, text = line.rstrip(b"\r\n").partition(b" ")
    if text and line.endswith(b"\n") and check == b"%08x" % zlib.crc32(text):
        return json.loads(text)
    return None


def entry_of(answer: Answer, reader: AnswerReader, seconds: float = math.nan) -> Fields:
    """An answer as a checkpoint holds it."""
    entry: Fields
    if isinstance(answer, Failure):
        entry = {"failed": answer.cause}
    else:
        f, violation, g = answer
        entry = {"f": reader.signed(f), "v": violation}
        if g:
            entry["g"] = g
    if not math.isnan(seconds):
        entry["seconds"] = seconds
    return entry


def answer_in(entry: Fields, reader: AnswerReader) -> Answer:
    """The inverse of `entry_of`."""
    if "failed" in entry:
        return Failure(entry["failed"])
    f = entry["f"]
    if reader.n_obj not in (None, len(f)):
        raise ValueError(f"The checkpoint has {len(f)} objectives, not {reader.n_obj}.")
    g = entry.get("g", [math.nan] * reader.n_constraints)  # version 1 kept the violation only
    return reader.signed(f), entry["v"], g


def is_journal(path: PathLike) -> bool:
    """Whether a file begins as a checkpoint does."""
    with Path(path).expanduser().open("rb") as file:
        return bool(re.match(rb'\w{8} \{"format": "%s"' % FORMAT.encode(), file.read(40)))


class Journal:
    """To `write`, it holds a lock until it is closed or its process ends, and refuses newcomers.

    Journals that are `shared` do not refuse each other within one process, so that a notebook can
    open an `Optimizer` again. Whichever of them then writes first goes on.
    """

    def __init__(self, path: PathLike, *, write: bool = True, shared: bool = False) -> None:
        self.path = Path(path).expanduser().resolve()
        self._synced = 0.0
        self._lock: Any = None
        self._closed = not write
        self._unwritable = ""
        if self.path.is_dir():
            raise ValueError(f"The checkpoint {path} is a folder. Give a file's name.")
        self._read_header()  # a foreign file is not even locked
        if write:
            self._acquire(shared)
            self._read_header()

    def _acquire(self, shared: bool) -> None:
        from filelock import FileLock, Timeout  # slow to import

        lock = FileLock(f"{self.path}.lock", thread_local=False, is_singleton=shared)
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            lock.acquire(timeout=0)
        except Timeout:
            raise RuntimeError(
                f"Another run is using the checkpoint {self.path}, and goes on undisturbed. "
                "adaw.load can read it meanwhile. An Optimizer lets go of it with close()."
            ) from None
        except OSError as error:  # a finished run can still be read
            self._unwritable = str(error)
        else:
            self._lock = lock

    def close(self) -> None:
        """Let go of the file."""
        if self._lock and not self._closed:
            self._lock.release()
        self._closed = True

    def _read_header(self) -> None:
        header: Any = {"settings": None, "version": VERSION}
        self._size = self.path.stat().st_size if self.path.exists() else 0
        self._intact = self._size  # up to the end of the last whole line
        if self._size:
            with self.path.open("rb") as file:
                header = is_journal(self.path) and _decode(file.readline())
        if not header:
            raise ValueError(f"{self.path} is not an adaw checkpoint, and was left as it is.")
        self.settings = header["settings"]
        self.environment = header.get("environment", {})  # 1.1.0 and earlier stored none
        self.code = header.get("code", {})  # fingerprints, from 2.0.0
        if (version := header["version"]) > VERSION:
            raise ValueError(f"{self.path} has format version {version}: it needs a newer adaw.")

    def begin(self, settings: Any, code: Fields) -> None:
        """Write the first line of a new checkpoint."""
        about = {"format": FORMAT, "version": VERSION, "environment": environment()}
        header = _encode(about | {"settings": settings, "code": code})
        if not self._unwritable:
            write_atomic(self.path, header)
        self._size = self._intact = len(header)
        self.check_writable()

    def check_writable(self) -> None:
        """Raise now, and not after an evaluation has been paid for."""
        if self._unwritable:
            raise OSError(f"The checkpoint {self.path} cannot be written: {self._unwritable}")
        self.path.open("r+b").close()

    def entries(self) -> Iterator[Fields]:
        """The entries in order. A torn last one is dropped, to be overwritten."""
        with self.path.open("rb") as file:
            self._intact = len(file.readline())
            for number, line in enumerate(file, start=2):
                if (entry := _decode(line)) is not None:
                    self._intact += len(line)
                    yield entry
                elif self._intact + len(line) < self._size:
                    raise ValueError(
                        f"Line {number} of the checkpoint {self.path} is damaged. To continue "
                        "from there, cut a copy of the file short before that line."
                    )
                else:
                    return

    def append(self, *entries: Fields) -> None:
        """Add a line for each entry, in the place of a torn last one."""
        if self._closed:
            raise RuntimeError(f"The checkpoint {self.path} was closed. Open it again.")
        lines = b"".join(map(_encode, entries))
        # It is opened each time, so that a file that was moved or replaced is noticed.
        descriptor = os.open(self.path, _WRITING)
        try:
            if os.lseek(descriptor, 0, os.SEEK_END) != self._size and self._size >= 0:
                raise RuntimeError(f"Another run is writing to the checkpoint {self.path}.")
            if self._size != self._intact:
                os.truncate(self.path, self._intact)
            self._size = -1  # unknown, should this write fail half-way
            written = 0
            while written < len(lines):
                written += os.write(descriptor, lines[written:])
            self._size = self._intact = self._intact + written
        finally:
            os.close(descriptor)
        if time.monotonic() - self._synced > SYNC_INTERVAL:
            with self.path.open("r+b") as file:
                synchronise(file)
            self._synced = time.monotonic()
