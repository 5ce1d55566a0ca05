"""`adaw reproduce`: the whole compendium, from its studies to its notebooks and article."""

import json
import shutil
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from adaw._commands.publishing import Order, execute_all
from adaw._core.checks import Fields
from adaw._shared.files import PathLike
from adaw._shared.progress import say
from adaw._shared.resources import is_clone, project
from adaw.algorithms._protocol import default_evaluations
from adaw.report._notebooks import code_checksum, read_notebook
from adaw.study._lookup import find_problem
from adaw.study._pipeline import locked, update
from adaw.study._spec import Study, read_study
from adaw.study.results import MANIFEST, METRICS

EXPERIMENT = "02-run-the-experiment"
ARTICLE = "appendix/article"
# Each notebook in the order of reading, with the studies that it needs.
NOTEBOOKS = {
    "01-how-adaw-works": (),
    EXPERIMENT: (),
    "03-solution-sets": ("paper",),
    "04-igd-table": ("paper",),
    "05-replication": ("paper", "quirks"),
    "06-what-matters": ("paper", "parts", "sensitivity", "convergence", "readings"),
    "07-does-it-hold-today": ("modern", "modern-long", "modern-ten", "shifted", "shifted-ten"),
    "08-from-scratch": (),
    "09-change-it": ("paper",),
    "appendix/your-own-problem": (),
    "appendix/your-own-study": (),
    "appendix/speed": (),
    "appendix/adaw-plus": (
        "plus",
        "plus-ablation",
        "plus-shifted",
        "plus-held-out",
        "modern",
        "modern-long",
        "modern-ten",
    ),
    "appendix/any-budget": ("budget", "budget-hard"),
    ARTICLE: (),
}
SLOWEST = ("04-igd-table", "03-solution-sets", "05-replication")  # they start first
# The manual reads the last two.
STUDIES = [*dict.fromkeys(sum(NOTEBOOKS.values(), ())), "rivals", "rounding"]
CORE = ("paper", "quirks")  # the paper's table, and the experiments on the cells that miss it
# The extras that these need.
EXTRAS = {"plus-held-out": "pymoo", "appendix/your-own-study": "pymoo", ARTICLE: "typst"}
QUICK = {"n_runs": 4, "budget": 0.05}
# Each notebook's parameters and the checksum of its code, as shipped. `make shipped` writes it.
RECORD = Path(__file__).with_name("notebooks.json")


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
    chosen = STUDIES if everything else CORE
    stored = [name for name in STUDIES if (project() / "data" / name / MANIFEST).exists()]
    copied = [name for name in stored if not quick and not (fresh and name in chosen)]
    ready = [name for name in STUDIES if name in (*chosen, *copied)]
    ready = [name for name in ready if _is_possible(name, anew=name not in copied)]
    for name in ready:
        if fresh and name not in copied:
            _clear(root / "data" / name)
    names = [name for name, needs in NOTEBOOKS.items() if set(needs).issubset(ready)]
    if quick and not everything:
        names = names[:5]
    names = [name for name in names if name != ARTICLE or "07-does-it-hold-today" in names]
    names = list(filter(_is_possible, names))
    if left := [name for name in NOTEBOOKS if name not in names]:
        say(f"Left out: {', '.join(left)}." + " Add --all for them." * (not everything))

    if "paper" not in copied:  # a notebook is the experiment
        parameters = {"jobs": jobs or 0, "scheduler": scheduler or ""} | (QUICK if quick else {})
        say(f"Executing {EXPERIMENT}, which computes the paper's runs")
        execute_all([_order(EXPERIMENT, root / "data" / "paper", parameters)], root, jobs)
        names.remove(EXPERIMENT)
    failures = []
    for name in ready:
        study = _study(name, root, is_copied=name in copied, quick=quick)
        failures += update(study, root / "data" / name, jobs=jobs, scheduler=scheduler).failures
    names.sort(key=lambda name: name not in SLOWEST)
    orders = [_order(name, None if name == EXPERIMENT else root / "data", {}) for name in names]
    execute_all([order for order in orders if order.name != ARTICLE], root, jobs)
    execute_all([order for order in orders if order.name == ARTICLE], root, jobs)
    return root, failures


def _root(out: PathLike | None, fresh: bool, quick: bool) -> Path:
    if out is None and is_clone(project()) and not (fresh or quick):
        return project()
    name = "fresh" if fresh else "paper"
    root = Path(out or Path("build", "quick" if quick else name)).resolve()
    if is_clone(root) and (fresh or quick):
        raise ValueError(
            "--fresh and --quick never overwrite the stored runs: choose another --out."
        )
    return root


def _is_possible(name: str, *, anew: bool = False) -> bool:
    extra = EXTRAS.get(name)
    if anew and name == "budget":
        extra = "optuna"
    if extra and find_spec(extra) is None:
        say(f'{name} needs {extra}. In a clone of adaw, run: pip install ".[{extra}]"')
        return False
    return True


def _clear(folder: Path) -> None:
    """Make room for fresh runs. An unfinished study has no manifest, and is continued."""
    if (folder / MANIFEST).exists():
        with locked(folder):
            shutil.rmtree(folder / "runs", ignore_errors=True)
            for file in (MANIFEST, METRICS):
                (folder / file).unlink(missing_ok=True)


def _study(name: str, root: Path, *, is_copied: bool, quick: bool) -> Study:
    stored = project() / "data" / name
    study = read_study(stored / "study.toml")
    sources = [root / "data" / Path(source).name for source in study.reuse]
    if is_copied and root != project():
        sources.append(stored)
    study = replace(study, reuse=[str(folder) for folder in sources if (folder / "runs").is_dir()])
    if not quick:
        return study
    problems = []
    for entry in study.problems:  # too small to show more than that the pipeline works
        n_obj = find_problem(entry.use, entry.parameters, study.folder).n_obj or 2
        budget = round(QUICK["budget"] * default_evaluations(n_obj))
        problems.append(replace(entry, evaluations=budget))
    return replace(study, problems=problems, runs=int(QUICK["n_runs"]))


def _order(name: str, data: Path | None, parameters: Fields) -> Order:
    """A notebook with the paper's parameters, whatever a reader has saved in it."""
    path = project() / "notebooks" / f"{name}.ipynb"
    shipped = json.loads(RECORD.read_text("utf-8"))[name]
    if code_checksum(read_notebook(path)) != shipped["code"]:
        say(f"The code of {path.name} was edited. It runs as it is, with the paper's parameters.")
    # The cells tagged "stored" read runs that only a clone has.
    notebook = read_notebook(path, without="" if is_clone(project()) else "stored")
    return Order(name, notebook, data, shipped["parameters"] | parameters)
