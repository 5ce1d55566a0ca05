"""The `adaw` command: its arguments, and its exit status. A command loads only when it is given."""

import argparse
import warnings
from collections.abc import Sequence
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import adaw
from adaw._core.checks import whole
from adaw._shared.progress import say
from adaw._shared.resources import project


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit with 0 on success, 1 if a run or a check failed, and 2 on bad input."""
    options = vars(_parser().parse_args(arguments))
    try:
        if options.get("jobs") not in (None, -1):
            whole("--jobs", options["jobs"], 1)
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: say(f"adaw: warning: {message}")
            command = resolve_name(f"adaw._commands.{options.pop('command')}")
            return command(**options) or 0
    except (ValueError, OSError, ImportError, RuntimeError) as error:
        say(f"adaw: {error}")
        return 1 if isinstance(error, RuntimeError) else 2
    except KeyboardInterrupt:
        say("adaw: interrupted. Finished runs are stored, and the same command continues.")
        return 130


def _finish(folder: Path, failures: list[str]) -> None:
    print(f"Tables and figures: {folder / 'figures'}\nNotebooks: {folder / 'notebooks'}")
    if failures:
        lines = [f"{len(failures)} runs failed, and are shown as missing:", *failures]
        raise RuntimeError("\n  ".join(lines))


def _reproduce(**options: Any) -> None:
    from adaw._commands.reproduce import reproduce

    _finish(*reproduce(**options))


def _run(**options: Any) -> None:
    results = adaw.run_study(**options)
    _finish(results.folder, results.failures)


def _verify(folders: list[Path], sample: int, jobs: int | None) -> int:
    from adaw.study._pipeline import count_workers
    from adaw.study._verify import verify

    whole("--sample", sample, 0)
    folders = folders or [runs.parent for runs in sorted(project().glob("data/*/runs"))]
    if not folders:
        raise ValueError("No stored runs are installed. Name a study's folder, or use a clone.")
    passed = True
    for folder in folders:
        print(folder, flush=True)
        for ok, text in verify(folder, sample=sample, workers=count_workers(jobs)):
            print("  ok    " if ok else "  FAILED", text, flush=True)
            passed &= ok
    return int(not passed)


def _add_reading(group: Any, prefix: str = "") -> None:
    def add(flag: str, text: str, **keywords: Any) -> None:
        group.add_argument(f"--{prefix}{flag}", help=text, **keywords)

    switch = argparse.BooleanOptionalAction
    columns = {"type": _columns, "metavar": "COLUMNS"}
    split = prefix.replace("-", "_") + "split"
    add("columns", "the objectives: cost,mass or 2,3", **columns)
    add("decimal", "'.' or ','", choices=[".", ","], metavar="MARK")
    add("header", "whether the first row holds names", action=switch)
    add("split", "whether empty rows separate sets", action=switch)
    add("split-by", "the columns that tell sets apart", dest=split, **columns)
    add("constraints", "those that must be at most 0, or none", **columns)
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

    def command(name: str, function: str, text: str, *parents: Any) -> Any:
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

    text = "Compute missing runs and execute the notebooks."
    add = command("reproduce", "cli:_reproduce", text, jobs, computing).add_argument
    add("--fresh", action="store_true", help="recompute the paper, in build/fresh")
    add("--quick", action="store_true", help="run a small protocol, in build/quick")
    add(
        "--all",
        action="store_true",
        dest="everything",
        help="extend --fresh and --quick from the paper's runs to every study",
    )

    text = "Check stored runs and their scores, and rerun a sample."
    add = command("verify", "cli:_verify", text, jobs).add_argument
    add("folders", nargs="*", type=Path, help="by default, every study in data/")
    add("--sample", type=int, default=8, metavar="N", help="cells to rerun a study")

    text = "Run a study, and draw its tables and figures."
    add = command("run", "cli:_run", text, jobs, computing).add_argument
    add("study", type=Path, help="a TOML file")
    add("--recompute", action="store_true", help="set changed cells aside, and compute them anew")
    add("--vouch", action="store_true", help="keep the runs of code that has changed")

    text = "Add results from other tools to a study."
    add = command("import", "exchange:import_", text, reading).add_argument
    add("study", type=Path, help="the study's TOML file")
    add("files", nargs="+", type=Path, help="files or folders; each set is a run")
    add("--out", type=Path, metavar="DIR", help="the study's folder, as for run")
    add(
        "--replace",
        action="store_true",
        dest="replace_runs",
        help="drop the runs of earlier files of these names",
    )
    add("--algorithm", help="the algorithm to take, or a name for the only one")
    add("--problem", help="the problem to take, or the study's name for the only one")

    text = "Print the indicators of each set in a file, as CSV."
    score = command("score", "exchange:score", text, reading)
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

    text = "Write the sets of one problem and algorithm to a file."
    add = command("export", "exchange:export", text).add_argument
    add("folder", type=Path, help="a study's results")
    add("problem")
    add("algorithm")
    add("file", type=Path, help="CSV if it ends in .csv, or else moocore's text")
    return parser
