"""Executing notebooks with papermill, so that an unchanged rerun leaves no diff."""

import ast
import json
import logging
import os
import tempfile
from collections.abc import Mapping
from hashlib import sha256
from itertools import count
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager

from adaw._core.checks import Fields, refuse_unknown

KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
PLACES = ("data", "out", "root")  # the parameters that are folders
INJECTED = "injected-parameters"


class _ThisEnvironment(AsyncKernelManager):
    """With no kernel folders to search, "python3" is the running interpreter."""

    def __init__(self, **options: Any) -> None:
        super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)


def read_notebook(path: Path, without: str = INJECTED) -> Any:
    """A notebook, less the cells with that tag and any that papermill has injected."""
    notebook = nbformat.read(path, as_version=4)
    notebook.cells = [cell for cell in notebook.cells if not _tags(cell) & {without, INJECTED}]
    return notebook


def _tags(cell: Any) -> set[str]:
    return set(cell.metadata.get("tags", []))


def parameters_of(notebook: Any) -> Fields:
    """The values in its cell of parameters; None for one that is no literal."""
    found = {}
    for cell in notebook.cells:
        if "parameters" in _tags(cell):
            for line in ast.parse(cell.source).body:
                if isinstance(line, ast.Assign):
                    is_literal = isinstance(line.value, ast.Constant | ast.List)
                    value = ast.literal_eval(line.value) if is_literal else None
                    found[ast.unparse(line.targets[0])] = value
    return found


def execute(
    notebook: Any, out: Path, name: str, parameters: Mapping[str, Any], data: Path | None = None
) -> dict[str, bytes]:
    """Run a notebook in its folder, and return it and what it wrote, by their paths in `out`.

    Parameters
    ----------
    notebook : NotebookNode
        From `read_notebook`.
    out : Path
        The folder that the files are meant for. Nothing is written to it.
    name : str
        The notebook's path in that folder.
    parameters : mapping
        They are stored with it, in a cell of their own, where they are not its defaults.
    data : Path, optional
        The folder that it reads. That is not stored, so that a rerun by hand is harmless.
    """
    defaults = parameters_of(notebook)
    refuse_unknown(f"parameter of {name}", parameters, defaults)
    notebook.metadata = nbformat.from_dict({"kernelspec": KERNEL})
    here = (out / name).parent
    here.mkdir(parents=True, exist_ok=True)
    logging.getLogger("papermill").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary).resolve()
        nbformat.write(notebook, scratch / "source.ipynb")
        places = dict(zip(PLACES, [str(data.absolute()) if data else "", str(scratch), ""]))
        try:
            executed = papermill.execute_notebook(
                scratch / "source.ipynb",
                None,
                {key: places[key] for key in places if key in defaults} | dict(parameters),
                cwd=str(here),
                progress_bar=False,
                kernel_manager_class=_ThisEnvironment,
                extra_arguments=["--log-level=CRITICAL", "--HistoryManager.enabled=False"],
            )
        except papermill.PapermillExecutionError as error:
            raise RuntimeError(
                f"{name} failed in cell {error.exec_count}: {error.ename}: {error.evalue}"
            ) from None
        written = filter(Path.is_file, [*scratch.glob("figures/**/*"), *scratch.glob("docs/*")])
        files = {file.relative_to(scratch).as_posix(): file.read_bytes() for file in written}
    unusual = {key: value for key, value in parameters.items() if value != defaults[key]}
    _keep_only(executed, unusual)
    text = nbformat.writes(_settled(executed)) + "\n"
    escaped = json.dumps(str(scratch))[1:-1]
    text = text.replace(escaped, Path(os.path.relpath(out, here)).as_posix())
    return files | {name: text.encode()}


def _keep_only(notebook: Any, parameters: Fields) -> None:
    """Leave just these in the cell that papermill has injected."""
    for cell in [cell for cell in notebook.cells if INJECTED in _tags(cell)]:
        lines = [f"{key} = {value!r}" for key, value in parameters.items()]
        cell.id = INJECTED  # in place of a random one
        cell.source = "\n".join(["# The parameters of this run", *lines])
        if not parameters:
            notebook.cells.remove(cell)


def _settled(notebook: Any) -> Any:
    """The notebook less all that varies between runs: times, versions, bars and warnings."""
    notebook.metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    counts = count(1)
    for cell in notebook.cells:
        tags = cell.metadata.get("tags")
        cell.metadata = {"tags": tags} if tags else {}
        if cell.cell_type != "code":
            continue
        if "hide-input" in _tags(cell):  # JupyterLab folds it too
            cell.metadata["jupyter"] = {"source_hidden": True}
        cell.execution_count = next(counts)
        outputs: list[Any] = []
        for output in cell.outputs:
            if "execution_count" in output:
                output.execution_count = cell.execution_count
            if output.get("name") == "stdout" and outputs and outputs[-1].get("name") == "stdout":
                outputs[-1].text += output.text
            elif output.get("name") != "stderr":
                outputs.append(output)
        cell.outputs = outputs
    notebook.metadata["executed_code"] = code_checksum(notebook)
    return notebook


def code_checksum(notebook: Any) -> str:
    """Stored with the outputs, so that a later edit to the code shows them to be stale."""
    cells = [c for c in notebook.cells if c.cell_type == "code" and INJECTED not in _tags(c)]
    return sha256(json.dumps([cell.source for cell in cells]).encode()).hexdigest()[:16]
