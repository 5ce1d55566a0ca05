"""All that serves only the files of releases before 2.0.0."""

from hashlib import sha256
from typing import Any

from adaw._core.identity import code_digest, source_of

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
