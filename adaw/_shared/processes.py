"""Worker processes that do not outlive the command that started them."""

import os
from contextlib import suppress
from threading import Thread
from time import sleep
from typing import Any

POLL = 0.05  # seconds between looks at whether the parent lives


def end_with(parent: int, _edition: str = "") -> None:
    """From now on, kill this process and whatever it has started as soon as the parent dies."""
    Thread(target=_watch, args=[parent], daemon=True).start()


def _watch(parent: int) -> None:
    import psutil

    with suppress(psutil.NoSuchProcess):
        watched = psutil.Process(parent)
        while watched.is_running() and watched.status() != psutil.STATUS_ZOMBIE:
            sleep(POLL)
    process = psutil.Process()
    for each in [*process.children(recursive=True), process]:
        with suppress(psutil.Error):
            each.kill()


def parallel(workers: int, edition: str = "") -> Any:
    """A `joblib.Parallel` that yields results as they finish.

    Workers keep what they have imported, so they are used again only for the same `edition`.
    """
    from joblib import Parallel  # slow to import

    return Parallel(
        workers,
        return_as="generator_unordered",
        batch_size=1,
        initializer=end_with,
        initargs=(os.getpid(), edition),
    )
