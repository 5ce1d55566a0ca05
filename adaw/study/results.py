"""A study's folder, read without running or importing any of the study's code."""

import json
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
from adaw.study._stats import ALPHA, Friedman, compare, friedman, standings
from adaw.study._store import SECONDS, Cell, StoredRun, cell_path, read_cell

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
Known = dict[tuple[str, str], dict[str, float]]  # scores, by checksum and reference set
REBUILD = "`adaw run` on the study makes it anew."


def reference_path(folder: Path, problem: str) -> Path:
    """Where a study keeps its copy of a problem's reference set."""
    return folder / "references" / f"{file_name(problem)}.npy"


def metrics_digest(folder: Path) -> str:
    """The SHA-256 of a folder's metrics.csv, whatever git has made of its line ends."""
    return sha256((folder / METRICS).read_bytes().replace(b"\r\n", b"\n")).hexdigest()


def read_metrics(path: Path) -> pd.DataFrame:
    """metrics.csv, with names as the text that they are, even "NA" or "=A1"."""
    frame = pd.read_csv(path, dtype=str, keep_default_na=False)
    for name, column in frame.items():
        if name in (*NAMES, "reference", "checksum"):
            frame[name] = column.str.removeprefix("'")
        else:  # Python's float restores every digit
            frame[name] = np.array([float(cell or "nan") for cell in column])
            if name in COUNTS and frame[name].notna().all():
                frame[name] = frame[name].astype(np.int64)
    return frame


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
        self.problems = list(self.manifest["problems"])
        about = self.manifest["algorithms"]
        self.labels = {name: about[name]["label"] for name in about}
        self.extras = [name for name in about if about[name]["extra"]]
        self.algorithms = [name for name in about if name not in self.extras]
        self.cells = {(c["problem"], c["algorithm"]): c for c in self.manifest["cells"]}
        self.failures: list[str] = []  # of the call that returned these results
        self._references: dict[str, Array] = {}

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

    @cached_property
    def metrics(self) -> pd.DataFrame:
        """A row a run, with its scores. They are checked to be those of the stored runs."""
        recorded = self.manifest.get("metrics_sha256")
        if recorded not in (None, metrics_digest(self.folder)):
            raise ValueError(f"{self.folder / METRICS} does not match its checksum. {REBUILD}")
        frame = self._listed()
        for key, rows in frame.groupby(NAMES):
            path = cell_path(self.folder, *key)
            if file_digest(path) != self.cells.get(key, {}).get("sha256", ""):  # runs may be new
                cell = self._cell(*key)
                if not {cell.checksum(n)[:16] for n in cell.runs}.issuperset(rows["checksum"]):
                    raise ValueError(f"{path} holds other runs than {METRICS} scores. {REBUILD}")
        if recorded is None:  # up to 1.2.0, only light folders had one
            self.check_scores()
        return frame

    def _listed(self) -> pd.DataFrame:
        frame = read_metrics(self.folder / METRICS)
        keys = frame[[*NAMES, "run"]].itertuples(index=False)
        return frame[np.array([self.includes(*key) for key in keys], bool)]

    def score(self, workers: int, known: Known, indicators: dict[str, Indicator]) -> pd.DataFrame:
        """A row a run. A score in `known` is kept if its run and its reference set are the same."""
        timed = [SECONDS] if self.timed else []

        def row(cell: Cell, reference: Array, about: str, number: int) -> list[Any]:
            run = cell.runs[number]
            checksum = cell.checksum(number)[:16]
            scores = [known.get((checksum, about), {}).get(name, np.nan) for name in indicators]
            for i, indicator in enumerate(indicators.values() if run.F is not None else []):
                applies = len(run.scored) and run.F.shape[1] <= indicator.most_objectives
                if applies and np.isnan(scores[i]):
                    scores[i] = indicator.score(run.scored, reference)
            if timed:
                scores.append(run.record.get(SECONDS, np.nan))
            spent = run.record["seed"], run.record["evaluations"], cell.settings["evaluations"]
            return [cell.problem, cell.algorithm, number, *spent, *scores, about, checksum]

        rows: list[list[Any]] = []
        with ThreadPoolExecutor(workers) as pool:  # the threads only compute: files are read here
            for problem, algorithm in self.cells:
                if self._has_file(problem, algorithm):
                    cell = self._cell(problem, algorithm)
                    reference = self.reference(problem)
                    numbers = [n for n in cell.runs if self.includes(problem, algorithm, n)]
                    about = self.reference_name(problem)
                    rows += pool.map(partial(row, cell, reference, about), numbers)
        columns = [*NAMES, *COUNTS, *indicators, *timed, "reference", "checksum"]
        return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(COUNTS, "Int64"))

    def check_scores(self, workers: int = 1) -> int:
        """Score every stored set again, and refuse a metrics.csv that differs. Returns how many."""
        indicators = self.current_indicators()
        ours = self.score(workers, {}, indicators)
        try:
            theirs = self._listed()[list(ours.columns)]
            if len(theirs) != len(ours):
                raise ValueError(f"it has {len(theirs)} rows for {len(ours)} runs")
            for name in ours.columns:
                if name in (*NAMES, "reference", "checksum"):
                    agree = theirs[name].to_numpy() == ours[name].to_numpy()
                else:
                    a = theirs[name].to_numpy(float, na_value=np.nan)
                    b = ours[name].to_numpy(float, na_value=np.nan)
                    rounding = 1e-9 if name in self.indicators else 0
                    agree = np.isclose(a, b, rtol=rounding, atol=1e-15, equal_nan=True)
                    if name in self.indicators and "metrics_sha256" in self.manifest:
                        agree |= np.isnan(b)  # its set was dropped
                if not agree.all():
                    raise ValueError(f"{name} on line {agree.argmin() + 2} is not the stored run's")
        except (OSError, ValueError, KeyError) as error:
            path = self.folder / METRICS
            raise ValueError(f"{path} is damaged or was edited: {error}. {REBUILD}") from None
        return int(ours[list(indicators)].notna().any(axis=1).sum())

    @cached_property
    def source(self) -> str:
        """Where its numbers come from, for a table or a figure to carry along."""
        scores = [name for name in self.indicators if not (self.timed and name == SECONDS)]
        numbers = self.metrics[[*NAMES, *COUNTS, *scores]]
        # Another processor may round the last digits of a score otherwise.
        data = numbers.to_csv(index=False, lineterminator="\n", float_format="%.8g")
        checksum = sha256(data.encode()).hexdigest()[:16]
        return f"adaw study {self.name!r}, runs 1 to {self.n_runs}, data checksum {checksum}"

    @cached_property
    def settings(self) -> dict[tuple[str, str], Fields]:
        """What each cell's runs were made with, by problem and algorithm."""
        return {key: self._cell(*key).settings for key in self.cells if self._has_file(*key)}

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
        return np.array(self.manifest["problems"][problem]["signs"])

    def reference_name(self, problem: str) -> str:
        """What tables call a problem's reference set."""
        return _reference_name(self.manifest["problems"][problem], self.reference(problem))

    def _load_reference(self, problem: str) -> Array:
        about = self.manifest["problems"][problem]
        if "sha256" in about:
            path = reference_path(self.folder, problem)
            if file_digest(path) != about["sha256"]:
                raise ValueError(f"{path} is missing, or does not match its checksum. {REBUILD}")
            return read_npy(path)
        if about["reference"] == BUILT_IN:
            return get_problem(about["use"], n_obj=about["n_obj"]).front()
        if about["reference"] != POOLED:
            path = reference_path(self.folder, problem)
            points = read_npy(path)
            if "metrics_sha256" in self.manifest:
                used = self._listed().query("problem == @problem")["reference"]
                if (used != _reference_name(about, points)).any():
                    raise ValueError(f"{path} is not the set behind the scores. {REBUILD}")
            return points
        sets = [run.scored for name in self.labels for run in self.runs(problem, name).values()]
        pooled = np.unique(np.vstack([np.empty((0, about["n_obj"])), *sets]), axis=0)
        return nondominated_part(pooled) if len(pooled) else pooled

    def median_run(
        self, problem: str, algorithm: str, indicator: str | None = None
    ) -> tuple[StoredRun, float] | None:
        """The run with the median score (of 30, the 15th best) and that score, if there is one.

        Where that run keeps no set, it is the nearest in rank that does.
        """
        indicator = indicator or self.indicators[0]
        runs = self.runs(problem, algorithm)
        for run, score in self.from_the_median(problem, algorithm, indicator):
            if runs[run].F is not None:
                return runs[run], score
        return None

    def from_the_median(
        self, problem: str, algorithm: str, indicator: str
    ) -> list[tuple[int, float]]:
        """A cell's runs and their scores, from the median outwards."""
        rows = self._by_cell.get((problem, algorithm), self.metrics[:0])
        ascending = not self.indicator(indicator).higher_is_better
        rows = rows.sort_values(indicator, ascending=ascending, kind="stable")
        order = np.argsort(np.abs(np.arange(len(rows)) - (len(rows) - 1) // 2), kind="stable")
        return list(zip(rows["run"].iloc[order], rows[indicator].iloc[order]))

    @cached_property
    def _by_cell(self) -> dict[Any, pd.DataFrame]:
        return dict(iter(self.metrics.groupby(NAMES)))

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
        indicator = indicator or self.indicators[0]
        baseline = baseline or self.baseline
        one_of("indicator", indicator, self.indicators)
        algorithms = list(algorithms or self.algorithms)
        algorithms += [baseline] * (baseline not in algorithms)
        for name in algorithms:
            one_of("algorithm", name, self.labels)
        about = self.indicator(indicator)
        problems = self.manifest["problems"]
        scored = [name for name in problems if problems[name]["n_obj"] <= about.most_objectives]
        rows = {
            (p, a): self._by_cell.get((p, a), self.metrics[:0]) for p in scored for a in algorithms
        }
        samples = {key: cell[indicator].to_numpy(float) for key, cell in rows.items()}
        if self.timed and indicator == SECONDS:  # an imported run has none, and that is no failure
            samples = {key: times[~np.isnan(times)] for key, times in samples.items()}
        table = compare(samples, baseline, higher_is_better=about.higher_is_better)
        return self.annotate(
            table, indicator, about.label, about.higher_is_better, baseline=baseline
        )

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
        keys = list(zip(table["problem"], table["algorithm"]))
        cells = {key: self._by_cell.get(key, self.metrics[:0]) for key in keys}
        excess = {key: (c["evaluations"] - c["budget"]).to_numpy(float) for key, c in cells.items()}
        references = self.metrics.groupby("problem")["reference"].first()
        table = table.assign(
            label=table["algorithm"].map(self.labels),
            expected=[max(self.n_runs, len(cells[key])) * (key in self.cells) for key in keys],
            overspent=[int(np.nanmax(excess[key], initial=0)) for key in keys],
            reference=table["problem"].map(references).fillna("none"),
        )
        shown = {name: self.manifest["problems"][name] for name in table["problem"]}
        shortfalls = {key: int(np.nanmax(-excess[key], initial=0)) for key in keys}
        revisions = {key: self.cells.get(key, {}).get("revision") for key in keys}
        table.attrs = {
            "study": self.name,
            "source": self.source,
            "indicator": indicator,
            "label": label,
            "higher_is_better": higher_is_better,
            "is_time": self.timed and indicator == SECONDS,
            "alpha": alpha,
            "baseline": baseline or self.baseline,
            "marks": self.manifest.get("marks", "daggers"),
            "rows": {name: (p.get("family", name), p["n_obj"]) for name, p in shown.items()},
            "edited": [name for name, about in shown.items() if about.get("edited")],
            "left_out": [name for name in self.problems if name not in shown],
            "underspent": {key: count for key, count in shortfalls.items() if count},
            "revisions": {key: number for key, number in revisions.items() if number},
        }
        return table

    def ranks(self, indicator: str | None = None) -> Friedman:
        """Friedman's test over the problems: `ranks` by label, `p` and `critical_difference`."""
        table = self.compare(indicator)
        ranks = standings(table, higher_is_better=table.attrs["higher_is_better"])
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
