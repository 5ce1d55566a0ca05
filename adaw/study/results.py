"""A study's folder, read without running or importing any of the study's code."""

import json
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from adaw._core.checks import Array, Fields, one_of, whole
from adaw._shared.files import PathLike, file_digest, file_name, read_npy
from adaw.indicators import INDICATORS, Indicator
from adaw.problems import get_problem
from adaw.problems.base import nondominated_part
from adaw.study._store import SECONDS, Cell, Key, StoredRun, cell_path, read_cell

__all__ = ["Results", "open_study"]

FORMAT = "adaw-study"
VERSION = 1
MANIFEST = "manifest.json"
METRICS = "metrics.csv"
# Two reference sets need no file.
BUILT_IN = "built-in front"
POOLED = "pooled non-dominated set"
NAMES = ["problem", "algorithm"]
ESTIMATE = "hypervolume_estimate"
METHOD = "Karp-Luby"  # the manifest's value for that key. Up to 1.1.0 it had none.
COUNTS = ["run", "seed", "evaluations", "budget"]
TEXTS = [*NAMES, "reference", "checksum"]
ALPHA = 0.05
Known = dict[tuple[str, str], Fields]  # scores, by checksum and reference set
REBUILD = "`adaw run` on the study makes it anew."


def reference_path(folder: Path, problem: str) -> Path:
    """Where a study keeps its copy of a problem's reference set."""
    return folder / "references" / f"{file_name(problem)}.npy"


def metrics_digest(folder: Path) -> str:
    """The SHA-256 of a folder's metrics.csv, whatever git has made of its line ends."""
    return sha256((folder / METRICS).read_bytes().replace(b"\r\n", b"\n")).hexdigest()


def same_score(a: Any, b: Any) -> Any:
    """Whether scores agree but for rounding."""
    return np.isclose(a, b, rtol=1e-9, atol=1e-15, equal_nan=True)


class Results:
    """The stored runs and scores of a study.

    `metrics` has a row a run. `problems` and `algorithms` are names in the study's order, and
    `extras` are the algorithms that the main table leaves out.
    """

    def __init__(self, folder: PathLike, manifest: Fields | None = None) -> None:
        self.folder = Path(folder).expanduser()
        self.manifest = manifest or _read_manifest(self.folder / MANIFEST)
        self.name = self.manifest["name"]
        self.n_runs = self.manifest["runs"]
        self.baseline = self.manifest["baseline"]
        self.indicators = self.manifest["indicators"]
        self.timed = SECONDS in {*self.indicators} - {*self.manifest.get("own_indicators", [])}
        self._scored_by = [name for name in self.indicators if not (self.timed and name == SECONDS)]
        self._about = self.manifest["problems"]
        self.problems = list(self._about)
        about = self.manifest["algorithms"]
        self.labels = {name: about[name]["label"] for name in about}
        self.extras = [name for name in about if about[name]["extra"]]
        self.algorithms = [name for name in about if name not in self.extras]
        self.cells = {(c["problem"], c["algorithm"]): c for c in self.manifest["cells"]}
        self.failures: list[str] = []  # of the call that returned these results
        self._references: Fields = {}

    def indicator(self, name: str | None = None) -> Indicator:
        """By default, the study's first. It has no function unless ours can score a set again."""
        name = name or self.indicators[0]
        own = self.manifest.get("own_indicators", {})
        one_of("indicator", name, [*INDICATORS, SECONDS, *own])
        no_function: Any = None
        if name in own:
            return Indicator(name, no_function, own[name])
        if name == SECONDS:
            return Indicator("CPU seconds", no_function)
        if name == ESTIMATE and self.manifest.get(ESTIMATE) != METHOD:
            return Indicator("Hypervolume by the unreliable estimate of 1.1.0", no_function, True)
        return INDICATORS[name]

    def current_indicators(self) -> dict[str, Indicator]:
        """Its indicators, less the user's own, the seconds, and any by a former method."""
        found = {name: self.indicator(name) for name in self.indicators}
        return {name: each for name, each in found.items() if each.score is not None}

    def includes(self, problem: str, algorithm: str, run: int) -> bool:
        """Whether a stored run counts: it is within the study's number, or was imported."""
        return run <= self.n_runs or self.cells.get((problem, algorithm), {}).get("imported", False)

    def _is_pooled(self, problem: str) -> bool:
        """Whether a problem's reference set is made of all its runs."""
        return self._about[problem]["reference"] == POOLED

    def _is_edited(self) -> bool:
        """Whether metrics.csv differs from its checksum."""
        return self.manifest.get("metrics_sha256") not in (None, metrics_digest(self.folder))

    @cached_property
    def metrics(self) -> pd.DataFrame:
        """A row a run, with its scores. They are checked to be those of the stored runs."""
        if self._is_edited():
            raise ValueError(f"{self.folder / METRICS} does not match its checksum. {REBUILD}")
        frame = self._listed()
        for key, rows in frame.groupby(NAMES):
            path = cell_path(self.folder, *key)
            if file_digest(path) != self.cells.get(key, {}).get("sha256", ""):  # runs may be new
                cell = self._cell(*key)
                if not {cell.checksum(n)[:16] for n in cell.runs}.issuperset(rows["checksum"]):
                    raise ValueError(f"{path} holds other runs than {METRICS} scores. {REBUILD}")
        if "metrics_sha256" not in self.manifest:  # up to 1.2.0, only light folders had one
            from adaw.study._verify import check_scores

            check_scores(self)
        return frame

    def _listed(self) -> pd.DataFrame:
        """metrics.csv, unchecked, with names as the text that they are, even "NA" or "=A1"."""
        as_text = dict.fromkeys(TEXTS, lambda cell: cell.removeprefix("'"))
        frame = pd.read_csv(self.folder / METRICS, converters=as_text, float_precision="round_trip")
        keys = frame[[*NAMES, "run"]].to_numpy()
        return frame.loc[[self.includes(*key) for key in keys]]

    def score(self, workers: int, known: Known, indicators: dict[str, Indicator]) -> pd.DataFrame:
        """A row a run. A score in `known` is kept if its run and its reference set are the same."""
        timed = [SECONDS] if self.timed else []

        def row(cell: Cell, about: str, number: int) -> list[Any]:
            run = cell.runs[number]
            checksum = cell.checksum(number)[:16]
            scores = []
            for name, indicator in indicators.items():
                score = known.get((checksum, about), {}).get(name, np.nan)
                applies = run.can_be_scored and run.F.shape[1] <= indicator.most_objectives
                if applies and np.isnan(score):
                    score = indicator.score(run.scored, self.reference(cell.problem))
                scores.append(score)
            if timed:
                scores.append(run.record.get(SECONDS, np.nan))
            spent = run.record["seed"], run.record["evaluations"], cell.settings["evaluations"]
            return [cell.problem, cell.algorithm, number, *spent, *scores, about, checksum]

        rows: list[Any] = []
        with ThreadPoolExecutor(workers) as pool:  # the threads only compute: files are read here
            for cell in self._stored_cells():
                numbers = [n for n in cell.runs if self.includes(cell.problem, cell.algorithm, n)]
                rows += pool.map(partial(row, cell, self.reference_name(cell.problem)), numbers)
        columns = [*NAMES, *COUNTS, *indicators, *timed, "reference", "checksum"]
        return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(COUNTS, "Int64"))

    @cached_property
    def source(self) -> str:
        """Where its numbers come from, for a table or a figure to carry along."""
        numbers = self.metrics[NAMES + COUNTS + self._scored_by]
        # Another processor may round the last digits of a score otherwise.
        data = numbers.to_csv(index=False, lineterminator="\n", float_format="%.8g")
        checksum = sha256(data.encode()).hexdigest()[:16]
        return f"adaw study {self.name!r}, runs 1 to {self.n_runs}, data checksum {checksum}"

    @cached_property
    def settings(self) -> dict[Key, Fields]:
        """What each cell's runs were made with, by problem and algorithm."""
        return {(cell.problem, cell.algorithm): cell.settings for cell in self._stored_cells()}

    def _stored_cells(self) -> Iterator[Cell]:
        """Each cell that has runs."""
        return (self._cell(*key) for key in self.cells if self._has_file(*key))

    def _has_file(self, problem: str, algorithm: str) -> bool:
        """Whether the cell should have one. It has none if all its runs failed."""
        about = self.cells.get((problem, algorithm))
        if about is None:
            return False
        return bool(about.get("sha256", cell_path(self.folder, problem, algorithm).exists()))

    def _cell(self, problem: str, algorithm: str) -> Cell:
        path = cell_path(self.folder, problem, algorithm)
        if not path.exists():
            raise ValueError(f"{path} is missing. Restore it, or run the study to recompute it.")
        return read_cell(path)

    def runs(self, problem: str, algorithm: str) -> dict[int, StoredRun]:
        """The stored runs of one cell, by number. Runs beyond the study's count are left out."""
        one_of("problem", problem, self.problems)
        one_of("algorithm", algorithm, self.labels)
        if not self._has_file(problem, algorithm):
            return {}
        stored = self._cell(problem, algorithm).runs
        return {n: run for n, run in stored.items() if self.includes(problem, algorithm, n)}

    def first(self, n_runs: int | None) -> "Results":
        """The same study with its first `n_runs` runs only; with all of them for None or 0."""
        if n_runs is None or not whole("n_runs", n_runs, 0):
            return self
        return Results(self.folder, {**self.manifest, "runs": min(int(n_runs), self.n_runs)})

    def reference(self, problem: str) -> Array:
        """The reference set behind a problem's scores, with every objective minimised."""
        one_of("problem", problem, self.problems)
        if problem not in self._references:
            self._references[problem] = self._load_reference(problem)
        return self._references[problem]

    def signs(self, problem: str) -> Array:
        """For each objective of a problem, what turns the stored values into the user's signs."""
        return np.array(self._about[problem]["signs"])

    def reference_name(self, problem: str) -> str:
        """What tables call a problem's reference set."""
        return _reference_name(self._about[problem], self.reference(problem))

    def _load_reference(self, problem: str) -> Array:
        about = self._about[problem]
        path = reference_path(self.folder, problem)
        if self._is_pooled(problem):
            sets = [run.scored for name in self.labels for run in self.runs(problem, name).values()]
            pooled = np.unique(np.vstack([np.empty((0, about["n_obj"])), *sets]), axis=0)
            return nondominated_part(pooled) if len(pooled) else pooled
        if "sha256" in about:
            if file_digest(path) != about["sha256"]:
                raise ValueError(f"{path} is missing, or does not match its checksum. {REBUILD}")
            return read_npy(path)
        if about["reference"] == BUILT_IN:
            return get_problem(about["use"], n_obj=about["n_obj"]).front()
        points = read_npy(path)
        if "metrics_sha256" in self.manifest:
            used = self._listed().query("problem == @problem")["reference"]
            if (used != _reference_name(about, points)).any():
                raise ValueError(f"{path} is not the set behind the scores. {REBUILD}")
        return points

    def median_run(
        self, problem: str, algorithm: str, indicator: str | None = None
    ) -> tuple[StoredRun, float] | None:
        """The run with the median score (of 30, the 15th best) and that score, if there is one.

        Where that run keeps no set, it is the nearest in rank that does.
        """
        runs = self.runs(problem, algorithm)
        for run, score in self.from_the_median(problem, algorithm, indicator):
            if runs[run].F is not None:
                return runs[run], score
        return None

    def from_the_median(
        self, problem: str, algorithm: str, indicator: str | None = None
    ) -> list[tuple[int, float]]:
        """A cell's runs and their scores, from the median outwards."""
        indicator = indicator or self.indicators[0]
        ascending = not self.indicator(indicator).higher_is_better
        scores = self._by_cell[problem, algorithm].set_index("run")[indicator]
        ranked = scores.sort_values(ascending=ascending, kind="stable")
        places_away = np.abs(np.arange(len(ranked)) - (len(ranked) - 1) // 2)
        return list(ranked.iloc[places_away.argsort(kind="stable")].items())

    @cached_property
    def _by_cell(self) -> dict[Key, pd.DataFrame]:
        """The rows of `metrics` for any problem and algorithm."""
        return defaultdict(self.metrics[:0].copy, iter(self.metrics.groupby(NAMES)))

    def compare(
        self,
        indicator: str | None = None,
        algorithms: list[str] | None = None,
        baseline: str | None = None,
    ) -> pd.DataFrame:
        """A row a cell, with its statistics against the baseline.

        `low` and `high` bound the mean, and `effect` is the chance that a run beats one of the
        baseline's. `verdict` is "better", "same" or "worse" than the baseline at 0.05, and
        `verdict_holm` the same after Holm's correction over the table.
        """
        from adaw.study._comparing import compare

        indicator = indicator or self.indicators[0]
        return compare(self, indicator, algorithms or self.algorithms, baseline or self.baseline)

    def annotate(
        self,
        table: pd.DataFrame,
        indicator: str,
        label: str,
        higher_is_better: bool = False,
        *,
        alpha: float = ALPHA,
        baseline: str | None = None,
    ) -> pd.DataFrame:
        """Add to a comparison of your own what `adaw.report.write_tables` needs for its caption.

        Parameters
        ----------
        table : DataFrame
            A row for each problem and algorithm, with the columns of `compare` up to its verdicts.
        indicator : str
            The name of the score.
        label : str
            What a caption calls it.
        higher_is_better : bool, default False
            Its direction.
        alpha : float, default 0.05
            The level of the tests.
        baseline : str, optional
            The algorithm that they are against. By default, the study's.

        Returns
        -------
        DataFrame
        """
        from adaw.study._comparing import annotate

        about = {
            "indicator": indicator,
            "label": label,
            "higher_is_better": higher_is_better,
            "is_time": self.timed and indicator == SECONDS,
            "alpha": alpha,
            "baseline": baseline or self.baseline,
        }
        return annotate(self, table, about)

    def ranks(self, indicator: str | None = None) -> Any:
        """Friedman's test over the problems: `ranks` by label, `p` and `critical_difference`."""
        from adaw.study._stats import friedman, standings

        table = self.compare(indicator)
        ranks = standings(table, table.attrs["higher_is_better"])
        return friedman(ranks.rename(columns=self.labels))

    def __repr__(self) -> str:
        return (
            f"<Results of {self.name!r}: {len(self.problems)} problems, "
            f"{len(self.labels)} algorithms, {len(self.metrics):,} runs>"
        )


def _reference_name(about: Fields, points: Array) -> str:
    name = f"{about['reference']} ({len(points)} points"
    if about["reference"] == BUILT_IN:
        return name + ")"
    return f"{name}; sha256 {sha256(points.astype('<f8').tobytes()).hexdigest()[:8]})"


def open_study(folder: PathLike) -> Results:
    """Read the results that `adaw run` left in a folder.

    Parameters
    ----------
    folder : path
        The folder, which has a manifest.json.

    Returns
    -------
    Results
    """
    return Results(folder)


def _read_manifest(path: Path) -> Fields:
    if not path.exists():
        raise ValueError(f"{path.parent} holds no study: it has no {MANIFEST}.")
    try:
        manifest = json.loads(path.read_text("utf-8"))
        found = manifest["format"], manifest["version"]
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None
    if found != (FORMAT, VERSION):
        raise ValueError(f"{path} has the format {found}, which this adaw cannot read.")
    return manifest
