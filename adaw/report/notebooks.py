"""Executing notebooks with papermill, so that an unchanged rerun leaves no diff."""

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

from adaw.checks import refuse_unknown

KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


class _ThisEnvironment(AsyncKernelManager):
    """With no kernel folders to search, "python3" is the running interpreter."""

    def __init__(self, **options: Any) -> None:
        super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)


def execute(
    source: Path,
    target: Path,
    parameters: Mapping[str, Any] | None = None,
    *,
    paper: bool = True,
    data: Path | None = None,
    out: Path | None = None,
) -> dict[str, bytes]:
    """Run `source` in the folder of `target`, and return its files, by their paths in `out`.

    They are the executed notebook, and what it has written. Unless `paper`, the cells tagged
    "paper" are left out: they speak of the paper's study only. `data` and `out` are passed as
    parameters, but not stored, so that a rerun by hand is harmless.
    """
    notebook = nbformat.read(source, as_version=4)
    unwanted = {"injected-parameters"} if paper else {"injected-parameters", "paper"}
    notebook.cells = [c for c in notebook.cells if not unwanted & set(c.metadata.get("tags", []))]
    notebook.metadata = nbformat.from_dict({"kernelspec": KERNEL})
    target.parent.mkdir(parents=True, exist_ok=True)
    logging.getLogger("papermill").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        prepared = Path(scratch) / source.name
        nbformat.write(notebook, prepared)
        known = papermill.inspect_notebook(prepared)
        refuse_unknown(f"parameter of {source.name}", parameters or {}, known)
        places = {"data": data and data.absolute(), "out": out and Path(scratch)}
        passed = {name: path for name, path in places.items() if path and name in known}
        try:
            executed = papermill.execute_notebook(
                prepared,
                None,
                {name: _plain(value) for name, value in {**passed, **(parameters or {})}.items()},
                cwd=str(target.parent),
                progress_bar=False,
                kernel_manager_class=_ThisEnvironment,
                extra_arguments=["--log-level=CRITICAL", "--HistoryManager.enabled=False"],
            )
        except papermill.PapermillExecutionError as error:
            raise RuntimeError(
                f"{source.name} failed in cell {error.exec_count}: {error.ename}: {error.evalue}"
            ) from None
        written = filter(Path.is_file, Path(scratch).glob("*/**/*"))
        files = {file.relative_to(scratch).as_posix(): file.read_bytes() for file in written}
    for cell in [c for c in executed.cells if "injected-parameters" in c.metadata.get("tags", [])]:
        lines = cell.source.splitlines(keepends=True)
        cell.id = "injected-parameters"  # in place of a random one
        cell.source = "".join(line for line in lines if line.split(" = ")[0] not in passed)
        if not parameters:
            executed.cells.remove(cell)
    text = nbformat.writes(_settled(executed)) + "\n"
    return files | {target.relative_to(out or target.parent).as_posix(): text.encode()}


def _plain(value: Any) -> Any:
    """A value fit for papermill, which would pass a tuple as a string, and fail on a path."""
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _settled(notebook: Any) -> Any:
    """The notebook less all that varies between runs: times, versions, bars and warnings."""
    notebook.metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    counts = count(1)
    for cell in notebook.cells:
        tags = cell.metadata.get("tags")
        cell.metadata = {"tags": tags} if tags else {}
        if cell.cell_type != "code":
            continue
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
    sources = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    return sha256(json.dumps(sources).encode()).hexdigest()[:16]
