"""Reading checkpoints of version 1, which differ from today's in their settings only."""

from collections.abc import Iterator
from hashlib import sha256
from itertools import product
from typing import Any

import numpy as np

from adaw.algorithms._protocol import default_evaluations, default_population


def upgraded(stored: Any) -> Any:
    """A checkpoint's settings, with the keys of version 2. Version 1 allowed repeats."""
    settings = {"variables": None, "repeats": "reals", "prior": None, "problem": None, **stored}
    settings.pop("batch_size", None)
    return settings


def lacks_arrays(stored: Any) -> bool:
    """Whether it kept only the digest of a large array, which is too little for a replay."""
    return any(isinstance(stored[key], str) for key in ("bounds", "weights", "x0"))


def with_arrays(stored: Any, given: Any) -> Any:
    """The settings, with each digest replaced by the given array if it is of that array."""
    settings = dict(stored)
    for key in ("bounds", "integrality", "weights", "x0"):
        array = np.array(given[key] or [], "<f8")
        if stored[key] == f"sha256:{sha256(array.tobytes()).hexdigest()}":
            settings[key] = given[key]
    return settings


def readings(settings: Any, wanted: Any) -> Iterator[Any]:
    """Without n_obj, the defaults for two objectives were stored as if they were given.

    So each is tried as given and as left open, the likelier reading first.
    """
    defaults = {"population": default_population(2), "evaluations": default_evaluations(2)}
    values = {key: [settings[key]] for key in defaults}
    for key, default in defaults.items():
        if settings[key] == default:
            values[key].insert(wanted.get(key) == default, None)
    for population, evaluations in product(*values.values()):
        yield {**settings, "population": population, "evaluations": evaluations}
