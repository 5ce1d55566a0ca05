"""The algorithms, by name. adaw.py is the place to start reading."""

from collections import UserDict
from pkgutil import resolve_name
from typing import Any

from adaw._core.checks import unknown
from adaw.algorithms.base import Algorithm


class _Classes(UserDict[str, Any]):
    """Classes by name. One that is given as "module:Class" is imported on first use."""

    def __getitem__(self, name: str) -> type[Algorithm]:
        kind = self.data[name]
        if isinstance(kind, str):
            return resolve_name(kind)
        return kind


ALGORITHMS = _Classes(
    {
        "moead": "adaw.algorithms.adaw:MOEAD",
        "a-nsga3": "adaw.algorithms.nsga3:ANSGA3",
        "rvea": "adaw.algorithms.rvea:RVEA",
        "moead-awa": "adaw.algorithms.awa:MOEADAWA",
        "adaw": "adaw.algorithms.adaw:AdaW",
        # The paper's five end here.
        "nsga3": "adaw.algorithms.nsga3:NSGA3",
        "rvea-star": "adaw.extras._rivals.rvea_star:RVEAStar",
        "adaw-plus": "adaw.extras._plus.search:AdaWPlus",
        "rvea-igng": "adaw.extras._rivals.rvea_igng:RVEAiGNG",
        "ar-moea": "adaw.extras._rivals.armoea:ARMOEA",
        "nsga2": "adaw.extras._rivals.nsga2:NSGA2",
        "adaw-gp": "adaw.extras._surrogate.search:AdaWGP",
        "auto": "adaw.extras._surrogate.auto:Auto",
    }
)


def get_algorithm(algorithm: str | Algorithm | type[Algorithm], **parameters: Any) -> Algorithm:
    """The algorithm of that name or class, with the given parameters. An object passes through."""
    if isinstance(algorithm, Algorithm) and not parameters:
        return algorithm
    kind: Any = algorithm
    if isinstance(algorithm, str):
        kind = ALGORITHMS.get(algorithm.lower())
    if not (isinstance(kind, type) and issubclass(kind, Algorithm)):
        raise ValueError(unknown("algorithm", algorithm, ALGORITHMS))
    return kind(**parameters)
