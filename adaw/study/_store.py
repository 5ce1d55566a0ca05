"""Runs on disk: one .npz file for each problem and algorithm. docs/formats.md has the format."""

import json
from dataclasses import dataclass, field, replace
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from adaw._core.checks import Array, Fields
from adaw._shared.files import Damaged, file_name, read_npz, write_npz
from adaw._shared.older import present_use
from adaw.algorithms import ALGORITHMS

FORMAT = "adaw-runs"
IMPORTED = "imported"  # the `use` of an algorithm whose runs came from another tool
SECONDS = "seconds"  # an indicator, and the key of a run's record that is in no checksum
WAY_ON = "Restore it, or delete it to recompute it."
Key = tuple[str, str]  # a cell's problem and algorithm


class StoredRun(NamedTuple):
    """A final population with every objective minimised, and how it was made."""

    F: Any  # None if the study keeps this run's scores only
    X: Array | None  # a study may keep the designs of its first runs only
    V: Array | None  # absent if all are feasible
    record: Fields  # run, seed, evaluations, environment and so on

    @property
    def scored(self) -> Array:
        """The objectives of the feasible members."""
        if self.F is None:
            raise ValueError("This run keeps no set. Take `sets` out of its study, and run that.")
        if self.V is None:
            return self.F
        return self.F[self.V == 0]

    @property
    def can_be_scored(self) -> bool:
        """Whether it keeps its set, and that has a feasible member."""
        return self.F is not None and len(self.scored) > 0


@dataclass
class Cell:
    """The runs of one algorithm on one problem, by their numbers, which start at 1."""

    problem: str
    algorithm: str
    settings: Fields
    runs: dict[int, StoredRun] = field(default_factory=dict)
    code: Fields | None = None  # the fingerprints of its problem and algorithm, unless shipped
    witness: Fields = field(default_factory=dict)  # from when the user last vouched for it

    def checksum(self, run: int) -> str:
        """SHA-256 of all that is stored about a run, but for its time."""
        *arrays, record = self.runs[run]
        if arrays[0] is None:
            return record["checksum"]
        shapes = [None if array is None else array.shape for array in arrays]
        about = [self.problem, self.algorithm, self.settings, untimed(record), shapes]
        digest = sha256(json.dumps(about, sort_keys=True).encode())
        for array in arrays:
            if array is not None:
                digest.update(array.astype("<f8").tobytes())
        return digest.hexdigest()

    @property
    def use(self) -> str:
        """What its algorithm is called now."""
        return present_use(self.settings["algorithm"]["use"])

    @property
    def parameters(self) -> Fields:
        """Those of its algorithm."""
        return self.settings["algorithm"].get("parameters", {})

    @property
    def revision(self) -> int:
        """That of the algorithm that made its runs."""
        given = self.parameters.get("revision")
        return max(given, 1) if isinstance(given, int) else 1

    @property
    def is_outdated(self) -> bool:
        """Whether its runs are of an earlier revision of one of our algorithms."""
        return self.use in ALGORITHMS and self.revision < ALGORITHMS[self.use].revision

    def path(self, folder: Path) -> Path:
        """Where a study's folder has it."""
        return cell_path(folder, self.problem, self.algorithm)

    def drop_set(self, run: int) -> None:
        """Keep only the run's record, with the checksum that it has when it is made again."""
        record = {**self.runs[run].record, "checksum": self.checksum(run)}
        self.runs[run] = StoredRun(None, None, None, record)

    def write(self, folder: Path) -> None:
        """Replace its file in a study's folder."""
        numbers = sorted(self.runs)
        arrays = {}
        for name in "FXV":
            if having := [n for n in numbers if getattr(self.runs[n], name) is not None]:
                parts = [getattr(self.runs[n], name) for n in having]
                arrays[name] = np.concatenate(parts)
                arrays[f"{name}_run"] = np.repeat(having, list(map(len, parts)))
        records = [{**self.runs[n].record, "checksum": self.checksum(n)} for n in numbers]
        meta: Fields = {
            "problem": self.problem,
            "algorithm": self.algorithm,
            "settings": self.settings,
            "runs": records,
        }
        version = 1  # the earliest that can hold it
        if dropped := [n for n in numbers if self.runs[n].F is None]:
            meta["dropped"] = dropped
            version = 2
        if any(SECONDS in record for record in records):
            version = 3
        if self.code or self.witness:
            meta |= {"code": self.code, "witness": self.witness}
            version = 4
        write_npz(self.path(folder), FORMAT, meta, arrays, version)


def untimed(record: Fields) -> Fields:
    """A run's record without its CPU time."""
    return {key: value for key, value in record.items() if key != SECONDS}


def cell_path(folder: Path, problem: str, algorithm: str) -> Path:
    """Where a study's folder has a cell."""
    return folder / "runs" / file_name(problem) / f"{file_name(algorithm)}.npz"


def read_cell(path: Path) -> Cell:
    """A stored cell, with every run checked against its checksum."""
    try:
        meta, arrays = read_npz(path, FORMAT, newest=4)
    except Damaged as error:
        raise ValueError(f"{error}. {WAY_ON}") from None

    def rows(name: str, run: int) -> Any:
        low, high = np.searchsorted(arrays.get(f"{name}_run", []), [run, run + 1])
        return arrays[name][low:high] if high > low else None

    try:
        cell = Cell(meta["problem"], meta["algorithm"], meta["settings"])
        cell.code = meta.get("code")
        cell.witness = meta.get("witness", {})
        for record in meta["runs"]:
            run = record["run"]
            checksum = record["checksum"]
            if run not in meta.get("dropped", []):
                del record["checksum"]
            cell.runs[run] = StoredRun(rows("F", run), rows("X", run), rows("V", run), record)
            if cell.checksum(run) != checksum:
                raise ValueError(f"run {run} does not match its checksum")
        if path.parts[-2:] != cell.path(Path()).parts[-2:]:
            raise ValueError(f"it holds runs of {cell.algorithm} on {cell.problem}")
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged or was edited: {error}. {WAY_ON}") from None
    return cell


def is_same(cell: Cell, run: int, again: StoredRun) -> StoredRun | None:
    """The stored run, whole, if a rerun has its set or, where that was dropped, its checksum."""
    was = cell.runs[run]
    if was.F is not None:
        return was if np.array_equal(again.F, was.F) else None
    record = {key: value for key, value in was.record.items() if key != "checksum"}
    for X in (again.X, None):  # it was stored with its designs, or not
        restored = again._replace(X=X, record=record)
        if replace(cell, runs={run: restored}).checksum(run) == cell.checksum(run):
            return restored
    return None
