"""Keeping the evaluations of a run that has no checkpoint, when an exception ends it."""

import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from secrets import token_hex

from adaw._shared.progress import say
from adaw.extras._driver.results.result import Result

WORTH_SAVING = 3.0  # seconds


@contextmanager
def rescuing(result: Callable[[], Result]) -> Iterator[None]:
    """On an exception, save a run that has cost some time to a new file, and name that."""
    began = time.monotonic()
    try:
        yield
    except BaseException as error:
        if time.monotonic() - began > WORTH_SAVING:
            _save(result(), error)
        raise


def _save(result: Result, error: BaseException) -> None:
    if result.evaluations == result.failures:
        return
    name = f"adaw-rescued-{time.strftime('%Y%m%d-%H%M%S')}-{token_hex(2)}.npz"
    for folder in ("", tempfile.gettempdir()):
        with suppress(OSError):
            path = Path(folder, name).absolute()
            result.save(path)
            note = (
                f"The {result.evaluations:,} evaluations so far are saved in {path}. "
                "adaw.load reads that file, and prior= goes on from what it returns."
            )
            error.add_note(note)
            if isinstance(error, SystemExit):  # Python shows no traceback for it
                say(note)
            return
