"""Telling the user how a long task is going."""

import sys
from typing import Any

from tqdm import tqdm

PATIENCE = 3  # seconds of silence


def say(message: str) -> None:
    """Tell the user, on standard error."""
    print(message, file=sys.stderr, flush=True)


def slowly(items: Any, doing: str, unit: str) -> Any:
    """The items, with a bar if going through them takes long, also where nobody seems to watch."""
    return tqdm(items, doing, leave=False, mininterval=1, delay=PATIENCE, unit=unit)


def progress_bar(progress: bool | None, *, delay: float = 0, **options: Any) -> tqdm:
    """A bar if asked for; by default, only where someone is watching."""
    if progress is None:
        watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        return tqdm(disable=not watched, delay=delay, **options)
    return tqdm(disable=not progress, **options)
