"""All that serves only the files of releases before 2.0.0."""

import re
import warnings
from collections.abc import Iterable, Iterator
from hashlib import sha256
from itertools import product
from typing import Any

import numpy as np

from adaw._core.checks import MAX_BOUND, Array, Fields
from adaw._core.identity import code_digest, source_of
from adaw.algorithms._description import variant_name
from adaw.algorithms._own_parts import own_parts
from adaw.algorithms._protocol import default_evaluations, default_population
from adaw.algorithms.base import Algorithm

# Studies

# A study that was given one of our classes stored its place in the package.
STORED_NAMES = {
    "adaw.algorithms.adaw:AdaW": "adaw",
    "adaw.algorithms.armoea:ARMOEA": "ar-moea",
    "adaw.algorithms.auto:Auto": "auto",
    "adaw.algorithms.awa:MOEADAWA": "moead-awa",
    "adaw.algorithms.gp:AdaWGP": "adaw-gp",
    "adaw.algorithms.moead:MOEAD": "moead",
    "adaw.algorithms.nsga2:NSGA2": "nsga2",
    "adaw.algorithms.nsga3:ANSGA3": "a-nsga3",
    "adaw.algorithms.nsga3:NSGA3": "nsga3",
    "adaw.algorithms.plus:AdaWPlus": "adaw-plus",
    "adaw.algorithms.rvea:RVEA": "rvea",
    "adaw.algorithms.rvea:RVEAStar": "rvea-star",
    "adaw.algorithms.rvea_igng:RVEAiGNG": "rvea-igng",
}


def present_use(use: str) -> str:
    """What a stored `use` is called now."""
    return STORED_NAMES.get(use, use)


def shows_an_edit(digest: str, named: list[Any], objective: Any) -> bool:
    """Whether the `source` that 1.2.0 stored with a run shows an edit to the user's objective.

    Its halves are of the text of what the study names, and of the objective's module less comments.
    A comment changes only the first, and another function only the second.
    """
    text = sha256("".join(map(source_of, named)).encode()).hexdigest()[:12]
    return len(digest) == 24 and digest[:12] != text and digest[12:] != code_digest(objective)


def moved_repeats_otherwise(environment: dict[str, str]) -> bool:
    """Whether a run's release had other rules for a repeated design of integers."""
    return environment["adaw"] in ("1.0.0", "1.1.0")


# Checkpoints and results. Format version 1 differs from version 2 in its settings only.


def present_settings(stored: Any) -> Any:
    """A checkpoint's settings, with the keys of version 2. Version 1 allowed repeats."""
    settings = {"variables": None, "repeats": "reals", "prior": None, "problem": None, **stored}
    settings.pop("batch_size", None)
    return settings


def present_description(stored: Any, algorithm: Algorithm) -> Fields:
    """The algorithm in a checkpoint's settings, as it would be described now."""
    description = algorithm.defaults() | stored["algorithm"]
    is_same = description["name"] == variant_name(algorithm.name, own_parts(algorithm))
    if is_same and description.get("revision", 1) < algorithm.revision:
        warnings.warn(
            f"The checkpoint was begun by an earlier revision of {algorithm.name}. Its evaluations "
            f"are kept, and revision {algorithm.revision} goes on from them.",
            stacklevel=3,
        )
        description["revision"] = algorithm.revision
    # Version 1 called a user's nameless class as its parent.
    kind = type(algorithm)
    parents = [getattr(parent, "name", None) for parent in kind.__mro__]
    is_nameless = algorithm.name == kind.__name__
    if "repeats" not in stored and is_nameless and description["name"] in parents:
        description["name"] = algorithm.name
    return description


def lacks_arrays(stored: Any) -> bool:
    """Whether version 1 kept only the digest of a large array, which is too little for a replay."""
    return any(isinstance(stored[key], str) for key in ("bounds", "weights", "x0"))


def given_arrays(stored: Any, given: Any) -> Fields:
    """Those of the given settings whose digest is what was stored."""
    arrays = {}
    for key in ("bounds", "integrality", "weights", "x0"):
        array = np.array(given[key] or [], "<f8")
        if stored[key] == f"sha256:{sha256(array.tobytes()).hexdigest()}":
            arrays[key] = given[key]
    return arrays


def stand_in_arrays(entries: Iterable[Fields]) -> Fields:
    """Settings to take the place of digests, under which any stored design can be read."""
    n_var = next((len(entry["x"]) for entry in entries if "x" in entry), 1)
    bounds = [[-MAX_BOUND, MAX_BOUND]] * n_var
    return {"bounds": bounds, "integrality": None, "weights": None, "x0": []}


def readings(settings: Any, stored: Any, wanted: Any) -> Iterator[Any]:
    """The settings that a checkpoint may have been made with, the likelier first.

    Without n_obj, version 1 stored the defaults for two objectives as if they were given.
    """
    is_in_doubt = "repeats" not in stored and stored["n_obj"] is None
    defaults = {"population": default_population(2), "evaluations": default_evaluations(2)}
    values = {key: [settings[key]] for key in defaults}
    for key, default in defaults.items():
        if is_in_doubt and settings[key] == default:
            values[key].insert(wanted.get(key) == default, None)
    for population, evaluations in product(*values.values()):
        yield {**settings, "population": population, "evaluations": evaluations}


def had_these_successes(prior: Fields, then: list[Any], now: list[Any]) -> bool:
    """Whether a prior that 1.1.0 read, with its successes `then`, may have those of `now`.

    It took a row for a failure if that was not measured, or had "no" for its failure.
    """
    failed = [x for x, cause in zip(prior["X"], prior["causes"]) if cause]
    return then in (now, [row for row in now if row[0] not in failed])


def doubtful_options(options: list[Any]) -> list[int]:
    """1.1.0 did not say which of a choice's options are labels. These look like one."""
    return [i for i, option in enumerate(options) if re.match(r"[(\[{<]", str(option))]


def lacks_notes(environment: Fields, entries: list[Fields], algorithm: Any) -> bool:
    """1.1.0 kept no notes, which a search needs once it goes on without its model."""
    return not environment and len(entries) >= getattr(algorithm, "modelled", 0)


def constraints_shown(violations: Array, expected: int) -> int:
    """A result of 1.2.0 has no `n_constraints`, and shows constraints only if they are violated."""
    if violations.any():
        return max(expected, 1)
    return 0
