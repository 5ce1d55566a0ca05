"""A study's own tables, figures and notebooks."""

import io
import re
import shutil
import subprocess
import sys
from contextlib import redirect_stderr
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from markdown_it import MarkdownIt

import adaw
from adaw._commands.cli import main
from adaw._shared.resources import project
from adaw.report import _tables as tables
from adaw.report._notebooks import execute, read_notebook

NAMES = ["my_alg & 50%", "$x$", "=A1", "<b>", "../x", r"$\frac$ [1]|*", "NA"]
FAILING = "def fail(problem, evaluations, population, seed):\n    raise OSError('no licence')\n"


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    """A study with awkward names, a grid, traces, times, and an algorithm that always fails."""
    folder = tmp_path_factory.mktemp("odd")
    (folder / "theirs.py").write_text(FAILING)
    entries = ", ".join(f"{{ name = '{name}', use = 'moead' }}" for name in NAMES)
    (folder / "study.toml").write_text(
        "runs = 2\nevaluations = 100\npopulation = 10\ntrace = 2\nindicators = ['igd', 'seconds']\n"
        "problems = [{ name = '../$p_1$ & <i>', use = 'SCH1' }, 'RE21']\n"
        f"algorithms = [{entries}, 'theirs:fail', 'adaw', "
        "{ use = 'adaw[period=0.5]', extra = true }]\n"
    )
    with redirect_stderr(io.StringIO()) as errors:
        status = main(["run", str(folder / "study.toml"), "--jobs", "1"])
    assert status == 1 and "4 runs failed" in errors.getvalue(), errors.getvalue()
    return folder / "study-results"


pytestmark = pytest.mark.xdist_group("odd")


def test_names_are_never_paths(odd):
    assert {p.name for p in odd.parent.iterdir()} <= {
        "study-results",
        "study.toml",
        "theirs.py",
        "__pycache__",
    }
    assert len(list(odd.glob("runs/*/*.npz"))) == 18
    assert len(list(odd.glob("figures/solution-sets/*.p[nd][gf]"))) == 4
    assert adaw.open_study(odd).metrics["algorithm"].unique().tolist() == [
        *NAMES,
        "adaw",
        "adaw[period=0.5]",
    ]


def test_names_stay_text_in_csv_markdown_and_html(odd):
    for file in ("metrics.csv", "figures/igd-table.csv"):
        assert "'=A1" in set(pd.read_csv(odd / file)["algorithm"])
    page = MarkdownIt().enable("table").render((odd / "figures/igd-table.md").read_text("utf-8"))
    for cell in ("my_alg &amp; 50%", "&lt;b&gt;", "<span>$</span>x<span>$</span>"):
        assert f"<th>{cell}</th>" in page
    assert "<b>" not in page and "<i>" not in page


def test_names_stay_text_in_latex(odd, tmp_path):
    table = (odd / "figures" / "igd-table.tex").read_text()
    assert r"my\_alg \& 50\% & \$x\$ & =A1 & \textless{}b\textgreater{} & ../x" in table
    if not shutil.which("pdflatex"):
        pytest.skip("the table was checked, but compiling it needs pdflatex")
    preamble = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (tmp_path / "t.tex").write_text(preamble + "\n" + table + r"\end{document}")
    subprocess.run(
        ["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, check=True, capture_output=True
    )


def test_the_table_shows_missing_runs_and_names_its_references(odd):
    table = (odd / "figures" / "igd-table.md").read_text("utf-8")
    assert table.count("no result (0 of 2 runs)") == 2
    assert "pooled non-dominated set (RE21)" in table


def test_the_papers_commentary_stays_out_of_other_studies(odd):
    assert "DTLZ" not in "".join(
        c.source for c in nbformat.read(odd / "notebooks" / "03-solution-sets.ipynb", 4).cells
    )


def test_every_file_carries_its_source(odd):
    results = adaw.open_study(odd)
    assert re.fullmatch(r"adaw study 'study', runs 1 to 2, data checksum \w{16}", results.source)
    figures = odd / "figures"
    files = {p.relative_to(figures): p.read_bytes() for p in figures.rglob("*") if p.is_file()}
    for name in ("grids/period.png", "convergence.pdf", "seconds-table.csv", "settings-table.md"):
        assert Path(name) in files
    assert [name for name, data in files.items() if results.source.encode() not in data] == []
    assert pd.read_csv(figures / "igd-table.csv")["source"][0] == results.source


def test_extras_stay_out_of_the_main_convergence_figure(odd, tmp_path):
    notebook = read_notebook(odd / "notebooks" / "04-igd-table.ipynb")
    listing = "print(name, *(text.get_text() for text in getattr(grid.legend, 'texts', [])))"
    for cell in notebook.cells:
        cell.source = cell.source.replace("page.show(grid.figure, name, alt=alt)", listing)
    executed = execute(notebook, tmp_path, "n.ipynb", {}, odd)["n.ipynb"].decode()
    main, extras, *_ = nbformat.reads(executed, 4).cells[-1].outputs[0].text.splitlines()
    assert main.startswith("convergence my_alg") and main.endswith("NA AdaW")
    assert extras == "extras-convergence AdaW adaw[period=0.5]"


def test_what_a_cell_prints_stays_on_its_side_of_what_it_shows(tmp_path):
    cell = nbformat.v4.new_code_cell("print('above'); display(1); print('below')")
    executed = execute(nbformat.v4.new_notebook(cells=[cell]), tmp_path, "n.ipynb", {})
    outputs = nbformat.reads(executed["n.ipynb"].decode(), 4).cells[0].outputs
    assert [output.get("text") for output in outputs] == ["above\n", None, "below\n"]


def test_an_unchanged_rerun_leaves_no_diff(odd):
    files = [p for p in odd.rglob("*") if p.is_file()]
    before = [p.read_bytes() for p in files]
    adaw.run_study(odd.parent / "study.toml", jobs=1)
    assert [p.read_bytes() for p in files] == before


def test_bold_daggers_and_the_median_run():
    paper = adaw.open_study(project() / "data" / "paper")
    table = paper.compare()
    scores = paper.metrics.query("problem == 'SCH1' and algorithm == 'adaw'")["igd"]
    line = next(
        line for line in tables.to_markdown(table).splitlines() if line.startswith("| SCH1")
    )
    assert (
        line.endswith(f"† | **{scores.mean():.3E} ({scores.std():.1E})** |")
        and line.count("†") == 4
    )
    run, score = paper.median_run("SCH1", "adaw")
    assert score == sorted(scores)[14] == pytest.approx(adaw.igd(run.F, paper.reference("SCH1")))


@pytest.fixture
def notebook(tmp_path):
    cells = [nbformat.v4.new_code_cell("n_runs = 1\nwhere = ''", metadata={"tags": ["parameters"]})]
    cells += [nbformat.v4.new_code_cell("import sys; print(sys.executable, 6 // n_runs, where)")]
    kernel = {"kernelspec": {"name": "my-laptop", "display_name": "Mine", "language": "python"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), tmp_path / "n.ipynb")
    return tmp_path / "n.ipynb"


def test_a_notebook_runs_here_whatever_its_kernel(notebook, tmp_path):
    def run():
        return execute(read_notebook(notebook), tmp_path, "n.ipynb", {"n_runs": 3, "where": ""})

    files = run()
    notebook.write_bytes(files["n.ipynb"])
    _, injected, last = nbformat.read(notebook, 4).cells
    assert injected.source.splitlines()[1:] == ["n_runs = 3"]
    assert last.outputs[0].text == f"{sys.executable} 2 \n" and run() == files


def test_a_misspelt_parameter_or_a_failing_cell_is_named(notebook, tmp_path):
    with pytest.raises(ValueError, match=r"'nruns'\. Did you mean 'n_runs'"):
        execute(read_notebook(notebook), tmp_path, "n.ipynb", {"nruns": 3})
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        execute(read_notebook(notebook), tmp_path, "n.ipynb", {"n_runs": 0})


@pytest.mark.parametrize("flag", ["--fresh", "--quick"])
def test_fresh_and_quick_refuse_to_write_into_a_clone(flag, capsys):
    assert main(["reproduce", flag, "--out", str(project())]) == 2
    assert "never overwrite" in capsys.readouterr().err
