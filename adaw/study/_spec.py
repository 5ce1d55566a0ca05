"""A study as data. The whole file is checked before anything runs."""

import json
import math
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from adaw._core.checks import Fields, check_range, one_of, unknown, whole
from adaw._shared.files import PathLike
from adaw._shared.older import present_use
from adaw.algorithms import ALGORITHMS
from adaw.algorithms._description import variant_name
from adaw.algorithms._own_parts import PARTS
from adaw.algorithms.base import Algorithm
from adaw.indicators import INDICATORS, Indicator
from adaw.problems import PROBLEMS
from adaw.study._entries import AlgorithmEntry, IndicatorEntry, ProblemEntry
from adaw.study._grids import SIZES, expand, from_name, point_name
from adaw.study._lookup import parts_in
from adaw.study._store import SECONDS

RESERVED = ("problem", "algorithm", "run", "seed", "evaluations", "budget", "reference", "checksum")
# What each key takes: a type, or a whole number from this one on. An `object` is checked later.
_SHARED = {
    "name": str,
    "use": object,
    "parameters": dict,
    "grid": dict,
    "evaluations": 1,
    "population": 1,
}
KEYS: Fields = {
    "study": {
        "name": str,
        "baseline": str,
        "marks": str,
        "fronts": bool,
        "problems": list,
        "algorithms": list,
        "indicators": list,
        "reuse": list,
        "version": object,
        "runs": 1,
        "seed": 0,
        "evaluations": 1,
        "population": 1,
        "designs": 0,
        "sets": 0,
        "trace": 0,
        "n_obj": object,
    },
    "problem": {
        **_SHARED,
        "reference": str,
        "reference_options": dict,
        "n_obj": object,
        "n_var": object,
    },
    "algorithm": {**_SHARED, "budget": object, "batch_size": 1, "extra": bool, "problems": list},
    "indicator": {"name": str, "use": object, "higher_is_better": bool},
}
KINDS = {"problem": ProblemEntry, "algorithm": AlgorithmEntry, "indicator": IndicatorEntry}
MOST = {"runs": 100_000, "trace": 100_000}


@dataclass(frozen=True)
class Study:
    """A whole study. docs/studies.md describes the keys."""

    problems: list[ProblemEntry]
    algorithms: list[AlgorithmEntry]
    folder: Path  # where its modules and relative paths are looked for
    name: str
    baseline: str
    indicators: list[str]
    own_indicators: list[IndicatorEntry]  # the user's, among `indicators`
    runs: int = 30
    seed: int = 0
    evaluations: int | None = None
    population: int | None = None
    reuse: Sequence[str] = ()
    designs: float = math.inf
    sets: float = math.inf
    trace: int = 0
    fronts: bool = False
    marks: str = "signs"

    @property
    def timed(self) -> bool:
        """Whether it asks for each run's CPU time. A user's indicator may have that name too."""
        return SECONDS in {*self.indicators} - {entry.name for entry in self.own_indicators}

    def scorers(self) -> dict[str, Indicator]:
        """The indicators by which it scores its sets, ours and the user's, by name."""
        known = INDICATORS | {entry.name: entry.make() for entry in self.own_indicators}
        return {name: known[name] for name in self.indicators if name in known}


def read_study(source: PathLike | Mapping[str, Any]) -> Study:
    """A study from a TOML file, or from a dict with the same keys."""
    if isinstance(source, Mapping):
        return _study(source, Path.cwd(), "study")
    path = Path(source).expanduser().absolute()
    try:
        return _study(tomllib.loads(path.read_text("utf-8-sig")), path.parent, path.stem)
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None


def _checked(kind: str, table: Mapping[str, Any]) -> Fields:
    checked = dict(table)
    for key, value in table.items():
        wanted = KEYS[kind].get(key)
        if wanted is None:
            message = unknown(f"{kind} key", key, KEYS[kind])
            if key in KEYS["study"]:
                message += " The study's own keys go above the first [[table]]."
            raise ValueError(message)
        if isinstance(wanted, int):
            checked[key] = whole(key, value, wanted, MOST.get(key, math.inf))
        elif not isinstance(value, wanted):
            raise ValueError(f"{key} must be of type {wanted.__name__}, not {value!r}.")
    return checked


def _study(given: Mapping[str, Any], folder: Path, name: str) -> Study:
    table: Fields = {"name": name} | _checked("study", given)
    if table.pop("version", 1) != 1:
        raise ValueError("This adaw reads study files of version 1 only.")
    problems = _entries("problem", table.pop("problems", []), folder, table.pop("n_obj", None))
    algorithms = _entries("algorithm", table.pop("algorithms", []), folder)
    indicators = _entries("indicator", table.pop("indicators", ["igd"]), folder)
    names = {entry.name.lower(): entry.name for entry in algorithms}
    baseline = table.pop("baseline", names.get("adaw", algorithms[0].name))
    one_of("baseline", names.get(baseline.lower(), baseline), names.values())
    study = Study(
        problems,
        [_with_problems(algorithm, problems) for algorithm in algorithms],
        folder,
        baseline=names[baseline.lower()],
        indicators=[entry.name for entry in indicators],
        own_indicators=list(filter(_is_own_indicator, indicators)),
        **table,
    )
    one_of("marks", study.marks, ("signs", "daggers"))
    whole("runs × cells", study.runs * len(problems) * len(algorithms), 1, 2_000_000)
    if not all(isinstance(source, str) for source in study.reuse):
        raise ValueError("reuse must list only folders.")
    return study


def _with_problems(algorithm: AlgorithmEntry, problems: list[ProblemEntry]) -> AlgorithmEntry:
    """An algorithm's own list of problems may name one, or a family of a grid."""
    if algorithm.problems is None:
        return algorithm
    known = [name for p in problems for name in (p.name, p.family) if name]
    for name in algorithm.problems:
        one_of("problem", name, known)
    named = [p.name for p in problems if {p.name, p.family} & set(algorithm.problems)]
    return replace(algorithm, problems=named)


def _is_own_indicator(entry: IndicatorEntry) -> bool:
    """Whether it is the user's. Either way, its name must be right."""
    if isinstance(entry.use, str) and ":" not in entry.use:
        one_of("indicator", entry.use, [*INDICATORS, SECONDS])
        if entry.name != entry.use:
            raise ValueError(f"The indicator {entry.use!r} is ours, and takes no other name.")
        return False
    if entry.name in (*INDICATORS, *RESERVED) or not re.fullmatch(r"(?a)\w+", entry.name):
        raise ValueError(f"Give the indicator {entry.name!r} a new name, of letters and digits.")
    return True


def _entries(kind: str, items: list[Any], folder: Path, n_obj: Any = None) -> list[Any]:
    """An entry for each item, or for each point of its grid."""
    if not items:
        raise ValueError(f"A study needs a list of {kind}s.")
    entries: Fields = {}
    for item in items:
        if not isinstance(item, Mapping):
            item = {"use": item}
        table = from_name(_checked(kind, item))
        if n_obj is not None and "n_obj" not in table.get("parameters", {}):
            table.setdefault("n_obj", n_obj)
        for chosen, point in expand(table):
            keys = _keys(kind, chosen)
            if "name" not in table:  # a default name already shows the parts
                point = {key: value for key, value in point.items() if key not in PARTS}
            name = point_name(keys["name"], point)
            if point.pop("n_obj", None):
                keys["family"] = point_name(keys["name"], point)
            if name.lower() in entries:
                raise ValueError(f"Two {kind}s are called {name!r}. Give one another name.")
            entries[name.lower()] = KINDS[kind](folder=folder, **keys | {"name": name})
    return list(entries.values())


def _keys(kind: str, table: Fields) -> Fields:
    """Those of one entry, with its name, its `use` and its parameters as they are stored."""
    use = table.get("use", table.get("name"))
    if use is None:
        raise ValueError(f"The {kind} {table} needs `use` or `name`.")
    functions = parts_in(table["parameters"]) if kind == "algorithm" else {}
    if isinstance(use, str):
        built_in = {key.lower(): key for key in (PROBLEMS if kind == "problem" else ALGORITHMS)}
        use = built_in.get(use.lower(), use)
        if "use" not in table or "name" not in table:
            table["name"] = variant_name(use.rpartition(":")[2], functions)
        use = present_use(use)
    elif "name" not in table:
        table["name"] = _name_of(use, functions)
    name = table["name"]
    if not name.strip() or not name.isprintable():
        raise ValueError(f"The name {name!r} must be one line of printable text.")
    check_range("budget", table.get("budget", 1), 1e-6, 1e6)
    data = {key: value for key, value in table["parameters"].items() if key not in functions}
    data |= {key: whole(key, table.pop(key), 1) for key in SIZES if key in table}
    try:  # as they will read back from a stored run
        return table | {"use": use, "parameters": json.loads(json.dumps(data)) | functions}
    except TypeError as error:
        raise ValueError(f"The parameters of {name!r} must be plain data: {error}") from None


def _name_of(thing: Any, functions: Fields) -> str:
    if isinstance(thing, Algorithm):
        return thing.describe()["name"]
    name = getattr(thing, "name", None) or getattr(thing, "__name__", None)
    if not isinstance(name, str):
        name = type(thing).__name__
    return variant_name(name, functions)
