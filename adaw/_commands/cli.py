"""The `adaw` command. Heavy imports wait until a command needs them."""

import argparse
import re
import shlex
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

import adaw
from adaw._shared.files import csv_text
from adaw._shared.progress import slowly
from adaw._shared.resources import project
from adaw.extras.readers import Found
from adaw.extras.readers import _layouts as layouts
from adaw.extras.readers._options import KEYWORD, Options, positions
from adaw.extras.readers._runs import read_reference, read_series
from adaw.indicators import INDICATORS, check_front

_SCORED = ("igd", "igd_plus", "hypervolume")


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit with 0 on success, 1 if a run or a check failed, and 2 on bad input."""
    options = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: _note(f"warning: {message}")
            return options.command(options)
    except (ValueError, OSError, ImportError, RuntimeError) as error:
        message = str(error)
        for key in vars(options).keys() & {"jobs", "sample", "repeats", "n_obj"}:
            message = re.sub(rf"^{key}\b", f"--{key.replace('_', '-')}", message)
        _note(message)
        return 1 if isinstance(error, RuntimeError) else 2
    except KeyboardInterrupt:
        _note("interrupted. Finished runs are stored, and the same command continues.")
        return 130


def _note(message: str) -> None:
    print(f"adaw: {message}", file=sys.stderr)


def _finish(folder: Path, failures: list[str]) -> int:
    print(f"Tables and figures: {folder / 'figures'}\nNotebooks: {folder / 'notebooks'}")
    if failures:
        _note("\n  ".join([f"{len(failures)} runs failed, and are shown as missing:", *failures]))
    return int(bool(failures))


def _reproduce(options: Any) -> int:
    from adaw._commands.reproduce import reproduce

    folder, failures = reproduce(
        options.out,
        fresh=options.fresh,
        quick=options.quick,
        everything=options.everything,
        jobs=options.jobs,
        scheduler=options.scheduler,
    )
    return _finish(folder, failures)


def _run(options: Any) -> int:
    from adaw._commands.run import run_study

    results = run_study(
        options.study,
        options.out,
        jobs=options.jobs,
        scheduler=options.scheduler,
        recompute=options.recompute,
        vouch=options.vouch,
    )
    return _finish(results.folder, results.failures)


def _verify(options: Any) -> int:
    from adaw.study._pipeline import count_workers
    from adaw.study._verify import verify

    folders = options.folders or [p.parent for p in sorted(project().glob("data/*/runs"))]
    if not folders:
        raise ValueError("No stored runs are installed. Name a study's folder, or use a clone.")
    passed = True
    for folder in folders:
        print(folder, flush=True)
        for finding in verify(folder, sample=options.sample, workers=count_workers(options.jobs)):
            print("  ok    " if finding.ok else "  FAILED", finding.text, flush=True)
            passed &= finding.ok
    return int(not passed)


def _import(options: Any) -> int:
    from adaw._commands.run import results_folder
    from adaw.study._importing import import_runs
    from adaw.study._spec import read_study

    study = read_study(options.study)
    folder = results_folder(options.study, options.out)
    with _reading(options) as reading:
        added = import_runs(
            study,
            folder,
            [p.expanduser() for p in options.files],
            reading,
            algorithm=options.algorithm,
            problem=options.problem,
            check=options.check,
            replace_runs=options.replace,
        )
    for (problem, algorithm), count in added.items():
        print(f"{algorithm} on {problem}: {count} new runs")
    print(f"They are stored in {folder}. `adaw run` adds them to the tables and figures.")
    return 0


def _score(options: Any) -> int:
    import csv

    with _reading(options) as reading:
        sets = read_series(options.file, reading)
    if options.problem:
        reference = _built_in_front(options, sets)
        name = f"built-in front of {adaw.get_problem(options.problem).name}"
    else:
        with _reading(options, "reference-") as reading:
            found = read_reference(options.reference, reading)
            name = f"file {options.reference.name}"
        with _reading(options):
            sets = [one.ordered_as(found) for one in sets]
        signs = np.ones(found.n_obj)
        names = found.names or sets[0].names or [""] * found.n_obj
        signs[positions(options.maximize, list(names), "--maximize")] = -1
        sets = [one.minimised(signs) for one in sets]
        reference = found.minimised(signs).F
        check_front(reference, str(options.reference), "Name the maximised ones with --maximize")
    indicators = {
        k: INDICATORS[k] for k in _SCORED if reference.shape[1] <= INDICATORS[k].most_objectives
    }
    source = csv_text(f"{name} ({len(reference)} points)")
    rows: list[Any] = [["set", "points", *indicators, "reference"]]
    for number, one in enumerate(slowly(sets, "scoring", " sets"), start=1):
        F = one.F
        scores = [f"{i.score(F, reference):.10g}" if len(F) else "" for i in indicators.values()]
        rows.append([number, len(F), *scores, source])
    csv.writer(sys.stdout, lineterminator="\n").writerows(rows)
    return 0


def _built_in_front(options: Any, sets: list[Found]) -> Any:
    """The front of --problem, once the sets are seen to come from that problem."""
    from adaw.study._importing import check_formula

    if options.maximize:
        raise ValueError("Built-in problems are minimised, so --maximize needs --reference.")
    problem = adaw.get_problem(options.problem, n_obj=options.n_obj)
    if sets[0].n_obj != problem.n_obj:
        raise ValueError(
            f"{options.file} has {sets[0].n_obj} objectives, but {problem.name} has "
            f"{problem.n_obj}. For a problem that scales, give --n-obj."
        )
    for one in sets:
        if options.check and one.X is not None:
            sized = problem
            with suppress(ValueError):  # it does not scale
                sized = adaw.get_problem(options.problem, n_obj=options.n_obj, n_var=one.X.shape[1])
            check_formula(one, sized)
    return problem.front()


def _export(options: Any) -> int:
    results = adaw.open_study(options.folder)
    runs = results.runs(options.problem, options.algorithm)
    if lacking := [number for number, run in runs.items() if run.F is None]:
        raise ValueError(f"Runs {lacking} keep no set. Take `sets` out of the study, and run it.")
    if empty := [number for number, run in runs.items() if not len(run.scored)]:
        _note(f"runs {empty} have no feasible design, and are left out")
    signs = results.manifest["problems"][options.problem]["signs"]
    if layouts.is_jmetal(options.file):  # jMetal's files stay negated
        signs = 1
    adaw.write_sets(options.file, [run.scored * signs for run in runs.values() if len(run.scored)])
    print(f"Wrote {len(runs) - len(empty)} sets to {options.file}")
    return 0


@contextmanager
def _reading(options: Any, prefix: str = "") -> Iterator[Options]:
    """The reading options whose flags have this prefix. Errors in the block name those flags."""

    def as_flag(match: re.Match[str]) -> str:
        key = match[1]
        value = re.sub(r"[][']", "", match[2].replace("', ", ","))
        if match[2] == "[]":
            value = "none"
        if value in ("True", "False", ""):
            return f"--{'no-' * (value == 'False')}{prefix}{key}"
        return f"--{prefix}{'split-by' if key == 'split' else key} {shlex.quote(value)}"

    given = {f.name: getattr(options, prefix.replace("-", "_") + f.name) for f in fields(Options)}
    given["decimal"] = given["decimal"] or options.decimal
    try:
        yield Options(**given)
    except ValueError as error:
        raise ValueError(KEYWORD.sub(as_flag, str(error))) from None


def _add_reading(group: Any, prefix: str = "") -> None:
    def add(flag: str, text: str, **keywords: Any) -> None:
        group.add_argument(f"--{prefix}{flag}", help=text, **keywords)

    switch = argparse.BooleanOptionalAction
    split = prefix.replace("-", "_") + "split"
    add("columns", "the objectives: cost,mass or 2,3", type=_columns, metavar="COLUMNS")
    add("decimal", "'.' or ','", choices=[".", ","], metavar="MARK")
    add("header", "whether the first row holds names", action=switch)
    add("split", "whether empty rows separate sets", action=switch)
    add(
        "split-by", "the columns that tell sets apart", type=_columns, dest=split, metavar="COLUMNS"
    )
    add("constraints", "those that must be at most 0, or none", type=_columns, metavar="COLUMNS")
    add("variable", "the variable to read from a .mat file", metavar="NAME")
    add("negated", "whether maximised objectives have their signs changed", action=switch)


def _columns(text: str) -> list[int | str]:
    if text in ("", "none"):
        return []
    return [int(name) if name.isdigit() else name for name in map(str.strip, text.split(","))]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="adaw", description=adaw.__doc__)
    parser.add_argument("--version", action="version", version=adaw.__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(function: Any, text: str, *parents: Any) -> argparse.ArgumentParser:
        name = function.__name__.lstrip("_")
        added = commands.add_parser(
            name, help=text, description=text, parents=parents, allow_abbrev=False
        )
        added.set_defaults(command=function)
        return added

    jobs = argparse.ArgumentParser(add_help=False)
    jobs.add_argument("--jobs", type=int, metavar="N", help="processes; by default one a core")
    computing = argparse.ArgumentParser(add_help=False)
    computing.add_argument("--out", type=Path, metavar="DIR", help="the folder for the results")
    computing.add_argument("--scheduler", metavar="ADDRESS", help="compute on this Dask scheduler")
    reading = argparse.ArgumentParser(add_help=False)
    _add_reading(reading)
    reading.add_argument(
        "--no-check",
        action="store_false",
        dest="check",
        help="do not evaluate a file's designs again to check its formula",
    )

    add = command(
        _reproduce, "Compute missing runs and execute the notebooks.", jobs, computing
    ).add_argument
    add("--fresh", action="store_true", help="recompute the paper, in build/fresh")
    add("--quick", action="store_true", help="run a small protocol, in build/quick")
    add(
        "--all",
        action="store_true",
        dest="everything",
        help="extend --fresh and --quick from the paper's runs to every study",
    )

    add = command(
        _verify, "Check stored runs and their scores, and rerun a sample.", jobs
    ).add_argument
    add("folders", nargs="*", type=Path, help="by default, every study in data/")
    add("--sample", type=int, default=8, metavar="N", help="cells to rerun a study")

    add = command(
        _run, "Run a study, and draw its tables and figures.", jobs, computing
    ).add_argument
    add("study", type=Path, help="a TOML file")
    add("--recompute", action="store_true", help="set changed cells aside, and compute them anew")
    add("--vouch", action="store_true", help="keep the runs of code that has changed")

    add = command(_import, "Add results from other tools to a study.", reading).add_argument
    add("study", type=Path, help="the study's TOML file")
    add("files", nargs="+", type=Path, help="files or folders; each set is a run")
    add("--out", type=Path, metavar="DIR", help="the study's folder, as for run")
    add("--replace", action="store_true", help="drop the runs of earlier files of these names")
    add("--algorithm", help="the algorithm to take, or a name for the only one")
    add("--problem", help="the problem to take, or the study's name for the only one")

    score = command(_score, "Print the indicators of each set in a file, as CSV.", reading)
    add = score.add_argument
    add("file", type=Path)
    against = score.add_mutually_exclusive_group(required=True)
    against.add_argument("--problem", metavar="NAME", help="score against this built-in front")
    against.add_argument("--reference", type=Path, metavar="FILE", help="or against this set")
    add("--n-obj", type=int, metavar="M", help="for a problem that scales")
    add(
        "--maximize",
        type=_columns,
        metavar="OBJECTIVES",
        help="the maximised objectives, in the reference's order: stiffness or 1,3",
    )
    _add_reading(score.add_argument_group("reading the reference"), "reference-")

    add = command(_export, "Write the sets of one problem and algorithm to a file.").add_argument
    add("folder", type=Path, help="a study's results")
    add("problem")
    add("algorithm")
    add("file", type=Path, help="CSV if it ends in .csv, or else moocore's text")
    return parser
