"""Executing notebooks side by side, and putting their files in place."""

from itertools import starmap
from pathlib import Path
from typing import Any, NamedTuple

from joblib import delayed

from adaw._core.checks import Fields
from adaw._shared.files import write_atomic
from adaw._shared.processes import parallel
from adaw._shared.progress import say
from adaw._shared.resources import is_clone
from adaw.report._notebooks import execute, read_notebook
from adaw.report._written import publish
from adaw.study._pipeline import count_workers, locked

TEMPLATES = Path(__file__).parents[1] / "report" / "_templates"


class Order(NamedTuple):
    """A notebook to execute."""

    name: str
    notebook: Any
    data: Path | None
    parameters: Fields


def execute_all(orders: list[Order], root: Path, jobs: int | None) -> None:
    """Write each to notebooks/ in the `root`, with its figures, once it has succeeded."""

    def one(name: str, notebook: Any, data: Path | None, parameters: Fields) -> Any:
        return name, execute(notebook, root, f"notebooks/{name}.ipynb", parameters, data)

    workers = max(1, min(count_workers(jobs), len(orders)))
    with locked(root):
        for name, files in parallel(workers)(starmap(delayed(one), orders)):
            if is_clone(root):  # git keeps what was there
                for path, content in files.items():
                    write_atomic(root / path, content)
            else:
                publish(files, root, name)
            say(f"Executed {name}")


def report_on(folder: Path, jobs: int | None) -> None:
    """Give a study its two notebooks, which are bound to its folder, and what they draw."""
    orders = []
    for path in sorted(TEMPLATES.glob("*.ipynb")):
        notebook = read_notebook(path)
        for cell in notebook.cells:
            cell.source = cell.source.replace('"FOLDER"', repr(str(folder.resolve())))
        orders.append(Order(path.stem, notebook, folder, {}))
    execute_all(orders, folder, jobs)
