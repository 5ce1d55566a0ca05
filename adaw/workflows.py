"""The two pipelines: anyone's study, and the whole compendium."""

import shutil
import warnings
from collections.abc import Mapping
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from joblib import delayed

from adaw.files import PathLike, say, write_atomic
from adaw.plots import missing_glyphs
from adaw.processes import parallel
from adaw.report.notebooks import execute
from adaw.report.written import publish
from adaw.resources import is_clone, project
from adaw.study.pipeline import count_workers, locked, update
from adaw.study.results import MANIFEST, Results
from adaw.study.spec import Study, read_study

MODERN = ("modern", "modern-long", "modern-ten")
# Each notebook in the order of reading, with the studies that it needs.
NOTEBOOKS = {
    "01-how-adaw-works": (),
    "11-from-scratch": (),
    "02-problems": (),
    "03-solution-sets": ("paper",),
    "04-igd-table": ("paper",),
    "05-replication": ("paper", "quirks"),
    "06-what-matters": ("paper", "sensitivity", "convergence", "readings"),
    "12-one-experiment": (),
    "16-article": ("paper", "quirks", "sensitivity", "readings", "rounding", *MODERN),
    "15-modern-study": (*MODERN, "rounding"),
    "13-change-it": (),
    "09-your-own-study": (),
    "07-your-own-problem": (),
    "08-speed": (),
    "10-adaw-plus": ("plus", "plus-ablation", "plus-shifted", "plus-held-out"),
    "14-any-budget": ("budget", "budget-hard"),
}
# The manual reads "rivals".
STUDIES = [*dict.fromkeys(name for names in NOTEBOOKS.values() for name in names), "rivals"]
CORE = ("paper", "quirks")  # the paper's table, and the experiments on the cells that miss it
# The extras that these need.
EXTRAS = {"plus-held-out": "pymoo", "09-your-own-study": "pymoo", "16-article": "typst"}
QUICK = {"runs": 4, "evaluations": 1200}


def results_folder(study: "PathLike | Mapping[str, Any]", out: PathLike | None) -> Path:
    """`out`, or by default NAME-results beside the study file NAME.toml."""
    if out is not None:
        return Path(out).expanduser()
    if isinstance(study, Mapping):
        raise ValueError("A study that is not a file needs `out`, a folder for its results.")
    return Path(study).expanduser().with_name(f"{Path(study).stem}-results")


def run_study(
    study: "PathLike | Mapping[str, Any]",
    out: PathLike | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    progress: bool | None = None,
    recompute: bool = False,
    vouch: bool = False,
) -> Results:
    """Compute a study's missing runs, then draw its tables and figures.

    Parameters
    ----------
    study : path or dict
        A TOML file, or a dict with the same keys.
    out : path, optional
        The folder for the results. By default NAME-results, beside the file NAME.toml.
    jobs : int, optional
        The number of processes. By default, one a core.
    scheduler : str, optional
        The address of a Dask scheduler to compute on.
    report : bool, default True
        Whether to draw the tables and figures.
    progress : bool, optional
        Whether to show a bar. By default, in terminals and notebooks.
    recompute : bool, default False
        Whether to compute anew, and not refuse, the cells whose code or settings have changed.
        Their files move to replaced/.
    vouch : bool, default False
        Whether to keep the cells whose code has changed, as runs of today's code.

    Returns
    -------
    Results
        A failed run does not raise: it is printed, listed in `failures`, and shown as missing.
    """
    spec = read_study(study)
    folder = results_folder(study, out)
    results = update(
        spec,
        folder,
        jobs=jobs,
        scheduler=scheduler,
        progress=progress,
        recompute=recompute,
        vouch=vouch,
    )
    if report:
        if boxes := missing_glyphs("".join([*results.problems, *results.labels.values()])):
            warnings.warn(f"The figures' font lacks {boxes}, and shows boxes there.", stacklevel=2)
        _execute(["03-solution-sets", "04-igd-table"], folder, jobs, paper=False)
    return results


def reproduce(
    out: PathLike | None = None,
    *,
    fresh: bool = False,
    quick: bool = False,
    everything: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> tuple[Path, list[str]]:
    """Compute the missing runs and execute the notebooks. Returns the folder, and the failures.

    `fresh` and `quick` apply to the paper's runs, or with `everything` to every study. Other
    studies are taken from the stored runs, and left out if there are none or if `quick`.
    """
    root = _root(out, fresh, quick)
    failures = []
    ready = set()
    for name in STUDIES:
        stored = project() / "data" / name
        folder = root / "data" / name
        study = read_study(stored / "study.toml")
        chosen = everything or name in CORE
        available = not quick and (stored / MANIFEST).exists()
        if not (chosen or available) or not _is_possible(
            name, anew=not available or (chosen and fresh)
        ):
            continue
        if chosen and fresh and (folder / MANIFEST).exists():  # an unfinished one is continued
            with locked(folder):
                shutil.rmtree(folder / "runs", ignore_errors=True)
                for file in (MANIFEST, "metrics.csv"):
                    (folder / file).unlink(missing_ok=True)
        sources = [root / "data" / Path(source).name for source in study.reuse]
        sources += [] if root == project() or quick or (chosen and fresh) else [stored]
        study = replace(study, reuse=[str(s) for s in sources if (s / "runs").is_dir()])
        results = update(_small(study) if quick else study, folder, jobs=jobs, scheduler=scheduler)
        failures += results.failures
        ready.add(name)
    names = sorted(name for name, needs in NOTEBOOKS.items() if ready.issuperset(needs))
    names = names[:5] if quick and not everything else list(filter(_is_possible, names))
    if left := [name for name in NOTEBOOKS if name not in names]:
        say(f"Left out: {', '.join(left)}." + " Add --all for them." * (not everything))
    _execute(names, root, jobs)
    return root, failures


def _root(out: PathLike | None, fresh: bool, quick: bool) -> Path:
    if out is None and is_clone(project()) and not (fresh or quick):
        return project()
    root = Path(out or Path("build", "quick" if quick else "fresh" if fresh else "paper")).resolve()
    if is_clone(root) and (fresh or quick):
        raise ValueError(
            "--fresh and --quick never overwrite the stored runs: choose another --out."
        )
    return root


def _is_possible(name: str, *, anew: bool = False) -> bool:
    extra = "optuna" if anew and name == "budget" else EXTRAS.get(name)
    if extra and find_spec(extra) is None:
        say(f'{name} needs {extra}. In a clone of adaw, run: pip install ".[{extra}]"')
        return False
    return True


def _small(study: Study) -> Study:
    """The quick protocol. It shows that the pipeline works, and is too small to show more."""
    problems = [replace(entry, evaluations=None) for entry in study.problems]
    return replace(study, problems=problems, runs=QUICK["runs"], evaluations=QUICK["evaluations"])


def _execute(names: list[str], root: Path, jobs: int | None, *, paper: bool = True) -> None:
    def one(name: str) -> tuple[str, dict[str, bytes]]:
        file = Path("notebooks", f"{name}.ipynb")
        data = root / "data" if paper else root
        return name, execute(project() / file, root / file, paper=paper, data=data, out=root)

    with locked(root):
        calls = map(delayed(one), reversed(names))  # the later ones take longer
        for name, files in parallel(min(count_workers(jobs), len(names)))(calls):
            if is_clone(root):  # git keeps what was there
                for path, content in files.items():
                    write_atomic(root / path, content)
            else:
                publish(files, root, name)
            say(f"Executed {name}")
