"""A study as data. The whole file is checked before anything runs."""

import json
import math
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from adaw._core.checks import Fields, check_range, one_of, unknown, whole
from adaw._shared.files import PathLike
from adaw._shared.older import present_use
from adaw.algorithms import ALGORITHMS
from adaw.algorithms._description import variant_name
from adaw.algorithms._own_parts import PARTS
from adaw.algorithms.base import Algorithm
from adaw.indicators import INDICATORS
from adaw.problems import PROBLEMS
from adaw.study._grids import SIZES, expand, from_name, point_name
from adaw.study._lookup import parts_in
from adaw.study._store import SECONDS

RESERVED = ("problem", "algorithm", "run", "seed", "evaluations", "budget", "reference", "checksum")
# The type of each key. A number is an `object` here, and is checked where it is read.
_SHARED = {
    "name": str,
    "use": object,
    "parameters": dict,
    "grid": dict,
    "evaluations": object,
    "population": object,
}
KEYS: dict[str, dict[str, type]] = {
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
        "runs": object,
        "seed": object,
        "evaluations": object,
        "population": object,
        "designs": object,
        "sets": object,
        "trace": object,
        "n_obj": object,
    },
    "problem": {
        **_SHARED,
        "reference": str,
        "reference_options": dict,
        "n_obj": object,
        "n_var": object,
    },
    "algorithm": {**_SHARED, "budget": object, "batch_size": int, "extra": bool, "problems": list},
    "indicator": {"name": str, "use": object, "higher_is_better": bool},
}
# The keys that take a whole number, and the least that each takes.
LEAST = {
    "runs": 1,
    "evaluations": 1,
    "population": 1,
    "batch_size": 1,
    "seed": 0,
    "designs": 0,
    "sets": 0,
    "trace": 0,
}
MOST = {"runs": 100_000, "trace": 100_000}


@dataclass(frozen=True)
class Entry:
    """A problem or an algorithm of a study. docs/studies.md describes the keys."""

    name: str
    use: Any
    parameters: Fields = field(default_factory=dict)
    evaluations: int | None = None
    population: int | None = None
    reference: str | None = None
    budget: float = 1.0
    batch_size: int = 1
    extra: bool = False
    problems: list[str] | None = None
    higher_is_better: bool = False
    family: str | None = None  # in a grid, its name without the number of objectives
    reference_options: Fields = field(default_factory=dict)


@dataclass(frozen=True)
class Study:
    """A whole study. docs/studies.md describes the keys."""

    problems: list[Entry]
    algorithms: list[Entry]
    folder: Path  # where its modules and relative paths are looked for
    name: str
    baseline: str
    runs: int = 30
    seed: int = 0
    evaluations: int | None = None
    population: int | None = None
    indicators: list[str] = field(default_factory=lambda: ["igd"])
    reuse: list[str] = field(default_factory=list)
    designs: int | None = None
    sets: int | None = None
    trace: int = 0
    fronts: bool = False
    marks: str = "signs"
    own_indicators: list[Entry] = field(default_factory=list)  # the user's, among `indicators`

    @property
    def timed(self) -> bool:
        """Whether it asks for each run's CPU time. A user's indicator may have that name too."""
        return SECONDS in {*self.indicators} - {entry.name for entry in self.own_indicators}


def read_study(source: "PathLike | Mapping[str, Any] | Study") -> Study:
    """A study from a TOML file, or from a dict with the same keys."""
    if isinstance(source, Study):
        return source
    if isinstance(source, Mapping):
        return _study(dict(source), Path.cwd(), "study")
    path = Path(source).expanduser().absolute()
    try:
        return _study(tomllib.loads(path.read_text("utf-8-sig")), path.parent, path.stem)
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None


def _checked(kind: str, table: Mapping[str, Any]) -> Fields:
    for key, value in table.items():
        if key not in KEYS[kind]:
            misplaced = key in KEYS["study"]
            hint = " The study's own keys go above the first [[table]]." if misplaced else ""
            raise ValueError(unknown(f"{kind} key", key, KEYS[kind]) + hint)
        if not isinstance(value, KEYS[kind][key]):
            raise ValueError(f"{key} must be of type {KEYS[kind][key].__name__}, not {value!r}.")
    checked = dict(table)
    for key in LEAST.keys() & table.keys():
        checked[key] = whole(key, table[key], LEAST[key], MOST.get(key, math.inf))
    return checked


def _study(table: Fields, folder: Path, name: str) -> Study:
    table = _checked("study", table)
    if table.pop("version", 1) != 1:
        raise ValueError("This adaw reads study files of version 1 only.")
    one_of("marks", table.get("marks", "signs"), ("signs", "daggers"))
    shared = {"n_obj": table.pop("n_obj")} if "n_obj" in table else {}
    problems = _entries("problem", table.pop("problems", []), **shared)
    algorithms = [
        _with_problems(a, problems) for a in _entries("algorithm", table.pop("algorithms", []))
    ]
    if table.get("indicators"):
        table["indicators"], table["own_indicators"] = _indicators(table["indicators"])
    if table.get("indicators") == [] or not all(isinstance(s, str) for s in table.get("reuse", [])):
        raise ValueError("indicators must list at least one name, and reuse only folders.")
    names = {entry.name.lower(): entry.name for entry in algorithms}
    baseline = table.pop("baseline", "adaw" if "adaw" in names else algorithms[0].name)
    if baseline.lower() not in names:
        raise ValueError(unknown("baseline", baseline, names.values()))
    name = table.pop("name", name)
    whole("runs × cells", table.get("runs", 1) * len(problems) * len(algorithms), 1, 2_000_000)
    return Study(problems, algorithms, folder, name, names[baseline.lower()], **table)


def _with_problems(algorithm: Entry, problems: list[Entry]) -> Entry:
    """An algorithm's own list of problems may name one, or a family of a grid."""
    if algorithm.problems is None:
        return algorithm
    known = [name for p in problems for name in (p.name, p.family) if name]
    for name in algorithm.problems:
        one_of("problem", name, known)
    named = [p.name for p in problems if {p.name, p.family} & set(algorithm.problems)]
    return replace(algorithm, problems=named)


def _indicators(items: list[Any]) -> tuple[list[str], list[Entry]]:
    """All their names, and the entries of the user's own."""
    names = []
    own = []
    for item, entry in zip(items, _entries("indicator", items)):
        if isinstance(entry.use, str) and ":" not in entry.use:
            one_of("indicator", item, [*INDICATORS, SECONDS])
        elif entry.name in (*INDICATORS, *RESERVED) or not re.fullmatch(
            r"\w+", entry.name, re.ASCII
        ):
            raise ValueError(
                f"Give the indicator {entry.name!r} a new name, of letters and digits."
            )
        else:
            own.append(entry)
        names.append(entry.name)
    return names, own


def _entries(kind: str, items: list[Any], **shared: Any) -> list[Entry]:
    if not items:
        raise ValueError(f"A study needs a list of {kind}s.")
    entries: dict[str, Entry] = {}
    for item in items:
        table = _checked(kind, item if isinstance(item, Mapping) else {"use": item})
        table = from_name(table)
        defaults = {k: v for k, v in shared.items() if k not in table.get("parameters", {})}
        for chosen, point in expand(defaults | table):
            entry = _entry(kind, chosen)
            # A default name already shows the parts.
            named = {k: v for k, v in point.items() if "name" in table or k not in PARTS}
            family = point_name(entry.name, {k: v for k, v in named.items() if k != "n_obj"})
            entry = replace(
                entry,
                name=point_name(entry.name, named),
                family=family if "n_obj" in point else None,
            )
            if entries.setdefault(entry.name.lower(), entry) is not entry:
                raise ValueError(f"Two {kind}s are called {entry.name!r}. Give one another name.")
    return list(entries.values())


def _entry(kind: str, item: Mapping[str, Any]) -> Entry:
    table = dict(item)
    use = table.pop("use", table.get("name"))
    if use is None:
        raise ValueError(f"The {kind} {dict(item)} needs `use` or `name`.")
    parameters = table.get("parameters", {})
    functions = parts_in(parameters) if kind == "algorithm" else {}
    if isinstance(use, str):
        built_in = {key.lower(): key for key in (PROBLEMS if kind == "problem" else ALGORITHMS)}
        use = built_in.get(use.lower(), use)
        if "use" not in item or "name" not in item:
            table["name"] = variant_name(use.rpartition(":")[2], functions)
        use = present_use(use)
    elif "name" not in table and isinstance(use, Algorithm):
        table["name"] = use.describe()["name"]
    elif "name" not in table:
        name = getattr(use, "name", None) or getattr(use, "__name__", None)
        if not isinstance(name, str):
            name = type(use).__name__
        table["name"] = variant_name(name, functions)
    if not table["name"].strip() or not table["name"].isprintable():
        raise ValueError(f"The name {table['name']!r} must be one line of printable text.")
    check_range("budget", table.get("budget", 1), 1e-6, 1e6)
    sizes = {key: whole(key, table.pop(key), 1) for key in SIZES if key in table}
    data = {key: value for key, value in parameters.items() if key not in functions}
    try:  # as they will read back from a stored run
        table["parameters"] = json.loads(json.dumps(data | sizes)) | functions
    except TypeError as error:
        raise ValueError(
            f"The parameters of {table['name']!r} must be plain data: {error}"
        ) from None
    return Entry(use=use, **table)
