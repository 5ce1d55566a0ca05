"""Every notebook on the stored runs, with each cell run twice, as a reader might."""

import copy
import json
import re

import nbformat
import pytest

from adaw._commands.reproduce import EXPERIMENT, NOTEBOOKS, RECORD
from adaw._shared.resources import project
from adaw.report._notebooks import execute, read_notebook

ROOT = project()


def roughly(value):
    """Nested dicts and lists, whose floats compare to four digits."""
    if isinstance(value, dict):
        return {key: roughly(item) for key, item in value.items()}
    if isinstance(value, list):
        return [roughly(item) for item in value]
    return pytest.approx(value, rel=1e-4) if isinstance(value, float) else value


def shown(cell):
    return [output.get("text") or output.get("data") for output in cell.outputs]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_cell_run_again_shows_the_same_and_the_numbers_are_the_committed_ones(name, tmp_path):
    path = f"notebooks/{name}.ipynb"
    notebook = read_notebook(ROOT / path)
    cells = []
    for cell in notebook.cells:
        cells.append(cell)
        if cell.cell_type == "code" and "parameters" not in cell.metadata.get("tags", []):
            cells.append(copy.deepcopy(cell))
            cells[-1].id += "-again"
    notebook.cells = cells
    parameters = json.loads(RECORD.read_text())[name]["parameters"]
    data = None if name == EXPERIMENT else ROOT / "data"
    files = execute(notebook, tmp_path, path, parameters, data)

    executed = {cell.id: cell for cell in nbformat.reads(files[path].decode(), 4).cells}
    pairs = [(cell, executed.get(f"{key}-again")) for key, cell in executed.items()]
    pairs = [(first, second) for first, second in pairs if second]
    assert [first.source for first, second in pairs if shown(first) != shown(second)] == []
    last = pairs[-1][0]
    assert re.search("The (figures and tables are|article is) in", last.outputs[-1].text)
    for file in filter(lambda file: file.startswith("figures/numbers/"), files):
        assert "Every finding holds." in last.outputs[-1].text
        assert json.loads(files[file]) == roughly(json.loads((ROOT / file).read_bytes()))
