"""`adaw import`, `adaw score` and `adaw export`: the commands for other tools' files."""

import csv
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from adaw._commands.run import results_folder
from adaw._core.checks import MAX_OBJECTIVES, Array, Fields, whole
from adaw._shared.files import csv_text
from adaw._shared.progress import say, slowly
from adaw.extras.readers import Found, write_sets
from adaw.extras.readers._found import check_front
from adaw.extras.readers._layouts import is_jmetal
from adaw.extras.readers._options import Options, Unclear, positions
from adaw.extras.readers._runs import read_reference, read_series
from adaw.indicators import INDICATORS
from adaw.problems import get_problem
from adaw.study._importing import check_formula, import_runs
from adaw.study._spec import read_study
from adaw.study.results import Results

SCORED = ("igd", "igd_plus", "hypervolume")


def import_(study: Path, files: list[Path], out: Path | None, **flags: Any) -> None:
    """Add the sets in these files to a study's folder."""
    folder = results_folder(study, out)
    paths = map(Path.expanduser, files)
    choices = {key: flags[key] for key in ("algorithm", "problem", "check", "replace_runs")}
    with _reading(flags) as options:
        added = import_runs(read_study(study), folder, paths, options, **choices)
    for (problem, algorithm), count in added.items():
        print(f"{algorithm} on {problem}: {count} new runs")
    print(f"They are stored in {folder}. `adaw run` adds them to the tables and figures.")


def score(file: Path, problem: str, reference: Path, maximize: Any, **flags: Any) -> None:
    """Print the indicators of each set, against a built-in problem's front or a reference file."""
    with _reading(flags) as options:
        sets = read_series(file, options)
    if problem:
        if maximize:
            raise ValueError("Built-in problems are minimised, so --maximize needs --reference.")
        front = _built_in_front(problem, flags["n_obj"], sets, flags["check"])
        name = f"built-in front of {get_problem(problem).name}"
    else:
        with _reading(flags, "reference-") as options:
            found = read_reference(reference, options)
        with _reading(flags):
            sets = [one.ordered_as(found) for one in sets]
        signs = np.ones(found.n_obj)
        names = found.names or sets[0].names or [""] * found.n_obj
        signs[positions(maximize, names, "--maximize")] = -1
        sets = [one.minimised(signs) for one in sets]
        front = found.minimised(signs).F
        check_front(front, str(reference), "Name the maximised ones with --maximize")
        name = f"file {reference.name}"
    scored = [key for key in SCORED if front.shape[1] <= INDICATORS[key].most_objectives]
    source = csv_text(f"{name} ({len(front)} points)")
    rows: list[Any] = [["set", "points", *scored, "reference"]]
    for number, one in enumerate(slowly(sets, "scoring", " sets"), start=1):
        F = one.F
        scores = [f"{INDICATORS[key].score(F, front):.10g}" if len(F) else "" for key in scored]
        rows.append([number, len(F), *scores, source])
    csv.writer(sys.stdout, lineterminator="\n").writerows(rows)


def _built_in_front(name: str, n_obj: int | None, sets: list[Found], check: bool) -> Array:
    """The front of a problem, once the sets are seen to come from that problem."""
    if n_obj is not None:
        whole("--n-obj", n_obj, 2, MAX_OBJECTIVES)
    problem = get_problem(name, n_obj=n_obj)
    for one in sets:
        if one.n_obj != problem.n_obj:
            raise ValueError(
                f"{one.file} has {one.n_obj} objectives, but {problem.name} has "
                f"{problem.n_obj}. For a problem that scales, give --n-obj."
            )
        if check and one.X is not None:
            sized = problem
            with suppress(ValueError):  # it does not scale
                sized = get_problem(name, n_obj=n_obj, n_var=one.X.shape[1])
            check_formula(one, sized)
    return problem.front()


def export(folder: Path, problem: str, algorithm: str, file: Path) -> None:
    """Write the sets of one cell to a file."""
    results = Results(folder)
    runs = results.runs(problem, algorithm)
    if lacking := [number for number, run in runs.items() if run.F is None]:
        raise ValueError(f"Runs {lacking} keep no set. Take `sets` out of the study, and run it.")
    if empty := [number for number, run in runs.items() if not run.can_be_scored]:
        say(f"adaw: runs {empty} have no feasible design, and are left out")
    signs = 1 if is_jmetal(file) else results.signs(problem)  # jMetal's files stay negated
    sets = [run.scored * signs for run in runs.values() if run.can_be_scored]
    write_sets(file, sets)
    print(f"Wrote {len(sets)} sets to {file}")


@contextmanager
def _reading(flags: Fields, prefix: str = "") -> Iterator[Options]:
    """The reading options whose flags have this prefix. Errors in the block name those flags."""

    def as_flag(name: str, value: Any) -> str:
        if value is False:
            return f"--no-{prefix}{name}"
        if value is True or value is None:
            return f"--{prefix}{name}"
        text = ",".join(map(str, np.ravel(value))) or "none"
        return f"--{prefix}{'split-by' if name == 'split' else name} {shlex.quote(text)}"

    given = {f.name: flags[prefix.replace("-", "_") + f.name] for f in fields(Options)}
    given["decimal"] = given["decimal"] or flags["decimal"]
    try:
        yield Options(**given)
    except Unclear as error:
        raise ValueError(error.worded(as_flag)) from None
