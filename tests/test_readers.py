"""Other tools' files give the right numbers, or an error with the file, line and cause."""

import subprocess
import sys

import moocore
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from adaw.extras.readers import find_runs, read_sets, write_sets
from adaw.extras.readers._runs import MAX_BYTES

F = [[0.125, 1234.5], [0.5, -2.25], [1.75, 0.0001]]
CSV = "0.125,1234.5\n0.5,-2.25\n1.75,0.0001\n"
DAT = CSV.replace(",", " ")
GERMAN = CSV.replace(",", ";").replace(".", ",")


def put(folder, content, name="front.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(path, **options):
    sets = read_sets(path, **options)
    assert all(one.dtype == float and type(one) is np.ndarray for one in sets)
    return [one.tolist() for one in sets]


def each(form, text=CSV):
    return "".join(form.format(line, i=i) + "\n" for i, line in enumerate(text.splitlines(), 1))


CLEAN = {
    **{f"separator {s!r}": CSV.replace(",", s) for s in [*",;|\t ", ", ", " , ", ",\t", "   "]},
    **{f"line end {e!r}": CSV.replace("\n", e) for e in ["\r", "\r\n", "\r\r\n", "\n\n", ",\n"]},
    **{e: f"coût,b\n{CSV}".encode(e) for e in ["utf-8-sig", "utf-16", "cp1252"]},
    **{f"decimal comma {s!r}": GERMAN.replace(";", s) for s in ";\t "},
    "utf-16, big end first": f"\ufeff{CSV}".encode("utf-16-be"),
    "quoted decimal commas": each('"{}"', GERMAN.replace(";", '","')),
    "thousands commas": CSV.replace("1234.5", '"1,234.5"'),
    "thousands points": GERMAN.replace("1234", "1.234"),
    "thousands spaces": GERMAN.replace("1234", "1\xa0234"),
    "exponents": "1.25D-01 1.2345d+3\n5.E-1 −2.25\n+1.75 1.0E-4 \n",
    "comments": f"# a\n% b\n// c\n{DAT.rstrip()} # knee\n# end",
    "fence": f"```csv\n{CSV}```",
    "sep line": f"sep=;\n{GERMAN}",
    "title": f"Results of run 3\n{DAT}",
    "title and header": f"Report,\n,\nSeed,42\ncost,mass\nEUR,kg\n{CSV},\n,\n",
    "stray empty row": "a,b\n" + CSV.replace("\n", "\n\n", 1),
    "empty spreadsheet row": CSV.replace("\n", "\n,\n", 1),
    "row labels": each("design {i},{}"),
    "index": "id,a,b\n" + each("{i},{}"),
    "R csv": '"","V1","V2"\n' + each('"{i}",{}'),
    "R table": '"cost" "mass"\n' + each('"{i}" {}', DAT),
    "R unquoted": "X1 X2\n" + each("{i} {}", DAT),
    "markdown": "| a | b |\n|---|---|\n" + each("| {} |", CSV.replace(",", " | ")),
    "remarks": "a,b,note\n" + each("{},").replace(",\n", ",knee\n", 1),
    "designs too": "x1,F1,F2,h1\n" + each("0.{i},{},nan"),
    "a gap in another column": "f1,f2,h1\n" + each("{},0.5").replace(",0.5\n", ",\n", 1),
    "a label like a number": each("p{i},{}").replace("p2", "2a"),
    "commented header": "# x1 f1 f2\n" + each("0.{i} {}", DAT),
    "objectives out of order": "f2,f1\n" + "".join(f"{b},{a}\n" for a, b in F),
}


@pytest.mark.parametrize("name", CLEAN)
def test_tables_as_people_save_them(tmp_path, name):
    assert read(put(tmp_path, CLEAN[name])) == [F]


@pytest.mark.filterwarnings("ignore:.*too few rows")
@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("sep", [",", ";", "\t"])
@pytest.mark.parametrize("names", [None, ["cost", "mass", "time"]])
def test_pandas(tmp_path, index, sep, names):
    values = np.random.default_rng(1).normal(size=(4, 3))
    frame = pd.DataFrame(values, columns=names, index=[7, 2, 9, 4])
    text = frame.to_csv(index=index, sep=sep, decimal="," if sep == ";" else ".")
    assert read(put(tmp_path, text)) == [values.tolist()]


GAP = CSV + "\n" + CSV
AMBIGUOUS = [
    ("0,1\n" + CSV, "line 1.*header=", {"header": True}, [F]),
    ("0,1\n" + CSV, "line 1.*header=", {"header": False}, [[[0, 1], *F]]),
    ("Run 1\n" + DAT, "line 1.*header=", {"header": True, "split": False, "columns": [1, 2]}, [F]),
    ("1,2\n" + CSV, "line 1.*header=", {"header": True}, [F]),
    ("name,0,1\n" + each("p{i},{}"), "line 1.*header=", {"header": True}, [F]),
    ("0,5,2,05\n", "line 1.*decimal=", {"decimal": "."}, [[[0, 5, 2, 5]]]),
    ("a,b,c\n" + each("{},{i} tonnes"), "line 2: column 3", {"columns": [1, 2]}, [F]),
    ("DTLZ 2\n" + DAT, "line 1.*header=", {"header": True}, [F]),
    (GAP, "line 5.*split=", {"split": True}, [F, F]),
    ("a,b\n" + GAP, "line 6.*split=", {"split": False}, [F + F]),
    ("1,234;2\n5;6\n", "line 1.*decimal=", {"decimal": ","}, [[[1.234, 2], [5, 6]]]),
    ("1,234\t2\n5\t6\n", "line 1.*decimal=", {"decimal": "."}, [[[1234, 2], [5, 6]]]),
    ("0,5;2\n1.234;6\n", "line 2.*decimal=", {"decimal": ","}, [[[0.5, 2], [1234, 6]]]),
    (each("{i},{}"), "line 1: column 1.*columns=", {"columns": [2, 3]}, [F]),
    (each("{i}7,{}"), "line 1: column 1.*columns=", {"columns": [2, 3]}, [F]),
    ("Final front\n" + each("{i} {}", DAT), "column 1", {"columns": [2, 3]}, [F]),
    (each("{},1") + each("{},2"), "column 3.*columns=", {"columns": [1, 2]}, [F + F]),
    ("x1,a,b\n" + each("0.5,{}"), "'x1'.*columns=", {"columns": ["A", "b"]}, [F]),
    ("f1,f3\n" + CSV, "skip or repeat", {"columns": ["f1", 2]}, [F]),
    ("algorithm,a,b\n" + each("ga{i},{}"), "line 3.*'ga1' to 'ga2'", {"split": False}, [F]),
]


@pytest.mark.parametrize(("text", "message", "options", "expected"), AMBIGUOUS)
def test_an_option_settles_what_is_ambiguous(tmp_path, text, message, options, expected):
    path = put(tmp_path, text)
    with pytest.raises(ValueError, match=f"front.csv.*{message}"):
        read_sets(path)
    assert read(path, **options) == expected


@pytest.mark.parametrize("bad", ["nan", "-inf", "NA", "", "#N/A", "0.5x", "oops", "1e999", "1_0"])
@pytest.mark.parametrize("separator", ",\t ")
@pytest.mark.parametrize("header", ["", "a,b\n"])
def test_a_damaged_cell_is_never_skipped(tmp_path, bad, separator, header):
    for i, j in np.ndindex(3, 2):
        cells = [[str(value) for value in row] for row in F]
        cells[i][j] = bad
        text = header + "".join(",".join(row) + "\n" for row in cells)
        with pytest.raises(ValueError, match=f"line {i + 1 + bool(header)}:"):
            read_sets(put(tmp_path, text.replace(",", separator)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        ("f1,f2\n", "line 1"),
        ("0.5\n0.25\n", "two or more objectives"),
        ("a,b,c\nnan,1,2\n3,4,5\n6,7,8\n", "line 2: column 1 holds 'nan'"),
        ("lost lost 2\n3 4 5\n6 7 8\n", "line 1"),
        ("nan,nan\n" + CSV, "line 1"),
        ("0.5,0.5,0.5\n" + CSV, "line 1: it has 3 cells"),
        ("0.5,0.5\na,b\n" + CSV, "line 2"),
        ("a,b,c\n" + each("{},"), "line 2: column 3 is empty"),
        ("f1,f2\n1,234.5,0.5\n1,567.5,0.25\n", "line 1: the header has 2 names"),
        ("a,b\n0,5,1,5\n0,25,2,5\n", "line 1: the header has 2 names"),
        ("0.5;1.5\n0,25;2.5\n", "line 2.*decimal='.'"),
        (each("p{i},{}") + "Mean,1.5,2.5\n", "line 4.*summary"),
        ("run,a,b\n" + each("0.{i},{}"), "line 2.*does not name a run"),
        (b"PK\x03\x04\x14\x00\x00\x00", "not text"),
        (CSV.encode("utf-32"), "not text"),
        (CSV.encode("utf-16-be"), "not text"),  # without its mark
        ("1 " * 60_000, "line 1.*limit"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_broken_tables(tmp_path, content, message):
    with pytest.raises(ValueError, match=f"front.csv.*{message}"):
        read_sets(put(tmp_path, content))


@pytest.mark.parametrize(
    "options",
    [
        *({"columns": c} for c in ["f1,f2", [], [0, 1], [1, 3], [1, "f1"], ["f1", "f3"]]),
        *({name: "yes"} for name in ["decimal", "header", "split"]),
    ],
)
def test_bad_options(tmp_path, options):
    with pytest.raises(ValueError, match=next(iter(options)).rstrip("s")):
        read_sets(put(tmp_path, "f1,f2\n" + CSV), **options)


def test_a_front_may_start_at_zero_one(tmp_path):
    assert read(put(tmp_path, "0,1\n0.5,0.25\n1,0\n")) == [[[0, 1], [0.5, 0.25], [1, 0]]]
    assert read(put(tmp_path, "0\t1\n0.5\t0.25", "ZDT3.pf")) == [[[0, 1], [0.5, 0.25]]]


def test_sets_within_a_file(tmp_path):
    assert read(put(tmp_path, f"# x\n{DAT}\n\n{DAT}# y\n1 2\n", "a.dat")) == [F, F, [[1, 2]]]
    assert read(put(tmp_path, f"# run 1\n{CSV}# run 2\n{CSV}")) == [F, F]
    assert read(put(tmp_path, "a,b,Run\n1,2,9\n3,4,2\n\n5,6,9\n")) == [[[1, 2], [5, 6]], [[3, 4]]]
    assert read(put(tmp_path, DAT.replace("\n", " \n\n", 1), "FUN.tsv")) == [F]
    with pytest.raises(ValueError, match=r"line 3.*split="):
        read_sets(put(tmp_path, DAT.replace("\n", "\n\n"), "a.dat"))


def test_npy(tmp_path):
    path = tmp_path / "a.npy"
    np.save(path, np.array([F, F]))
    assert read(path) == [F, F]
    assert read(path, split=False, columns=[2, 1]) == [[row[::-1] for row in F + F]]
    np.save(path, np.array([[1, 2]]))
    assert read(path) == [[[1, 2]]]
    for bad in [np.array([[{}, 1]]), np.ones(3), np.ones((0, 2)), [[1j, 2]], [[np.nan, 1]]]:
        np.save(path, bad)
        with pytest.raises(ValueError, match=r"a\.npy"):
            read_sets(path)


def cell(*rows):
    array = np.empty((len(rows), len(rows[0])), dtype=object)
    for i, j in np.ndindex(array.shape):
        array[i, j] = rows[i][j]
    return array


def platemo(path, final, violation=0.0, version="v7"):
    """Write a result as PlatEMO does: a row of evaluations and SOLUTION objects for each save."""
    matio = pytest.importorskip("matio")
    from matio.utils.matclass import MatlabOpaque, MatlabOpaqueArray

    def population(points):
        fields = [{"obj": np.array([p]), "con": np.array([[violation]])} for p in points]
        return MatlabOpaqueArray(cell([MatlabOpaque(f, "SOLUTION") for f in fields]), "SOLUTION")

    early = [np.array([[100.0]]), population(np.add(final, 1))]
    result = cell(early, [np.array([[200.0]]), population(final)])
    path.parent.mkdir(parents=True, exist_ok=True)
    matio.save_to_mat(str(path), {"result": result, "metric": np.ones((1, 1))}, version=version)
    return path


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_platemo(tmp_path, version):
    platemo(tmp_path / "Data/MOEAD_DE/MOEAD_DE_Sparse_NN_M2_D30_4.mat", F, version=version)
    (run,) = find_runs(tmp_path)
    assert run.F.tolist() == F
    assert (run.algorithm, run.problem) == ("MOEAD_DE", "Sparse_NN")
    assert (run.n_obj, run.n_var, run.run, run.evaluations) == (2, 30, 4, 200)


def test_platemo_surprises(tmp_path):
    with pytest.warns(UserWarning, match="3 of its 3 points violate"):
        assert read(platemo(tmp_path / "a.mat", F, violation=0.5)) == [[]]
    with pytest.raises(ValueError, match="name says 3 objectives"):
        read_sets(platemo(tmp_path / "A_P_M3_D5_1.mat", F))
    whole = (tmp_path / "a.mat").read_bytes()
    for content in [b"", CSV, whole[:200], whole[:-50]]:
        with pytest.raises(ValueError, match=r"b\.mat"):
            read_sets(put(tmp_path, content, "b.mat"))


def test_plain_mat(tmp_path):
    pytest.importorskip("matio")
    from scipy.io import savemat

    path = tmp_path / "a.mat"
    savemat(path, {"X": np.ones((3, 5)), "F": F})
    assert read(path) == [F]
    savemat(path, {"designs": np.ones((3, 5)), "runs": cell([np.array(F), np.array(F[:2])])})
    assert read(path, variable="runs") == [F, F[:2]]
    with pytest.raises(ValueError, match=r"designs.*runs.*variable="):
        read_sets(path)
    with pytest.raises(ValueError, match="Did you mean 'runs'"):
        read_sets(path, variable="run")


def test_jmetal_folders(tmp_path):
    for algorithm in ["NSGAII", "SMPSO"]:
        folder = tmp_path / algorithm / "ZDT1"
        for run in [10, 2]:
            put(folder, f"{run}.5 1.0E-4 \n", f"FUN{run}.tsv")
        for name in ["VAR2.tsv", "TIME2", "BEST_HV_FUN.tsv", ".FUN3.tsv", "FUN2.png"]:
            put(folder, "not a result", name)
    assert read(folder) == [[[2.5, 1e-4]], [[10.5, 1e-4]]]
    found = [(r.algorithm, r.problem, r.run, r.n_var) for r in find_runs(tmp_path)]
    assert found == [(a, "ZDT1", run, None) for a in ["NSGAII", "SMPSO"] for run in [2, 10]]
    with pytest.raises(ValueError, match="NSGAII on ZDT1; SMPSO on ZDT1"):
        read_sets(tmp_path)


def test_plain_folders(tmp_path):
    with pytest.raises(ValueError, match="no result files"):
        read_sets(tmp_path)
    put(tmp_path, "Two runs", "README.txt")
    put(tmp_path, "3,4\n", "zdt1_run10.csv")
    put(tmp_path, CSV, "zdt1_run2.csv")
    assert read(tmp_path) == [F, [[3, 4]]]
    assert {(r.algorithm, r.problem, r.run) for r in find_runs(tmp_path)} == {(None, None, None)}
    put(tmp_path, "3,4,5\n", "zdt1_run3.csv")
    with pytest.raises(ValueError, match=r"zdt1_run3\.csv has 3"):
        read_sets(tmp_path)
    put(tmp_path, CSV, "zdt2_run1.csv")
    with pytest.raises(ValueError, match=r"zdt1_run\*.*zdt2_run\*"):
        read_sets(tmp_path)
    with pytest.raises(FileNotFoundError):
        read_sets(tmp_path / "absent.csv")


@pytest.mark.parametrize("name", ["a.csv", "a.mat", "a.csv.gz"])
def test_size_limit(tmp_path, name):
    with (tmp_path / name).open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(ValueError, match=f"limit of {MAX_BYTES:,}"):
        read_sets(tmp_path / name)


VALUES = st.floats(allow_nan=False, allow_infinity=False) | st.sampled_from([0.0, 1.0, 2.0, 1.234])
SETS = st.integers(2, 4).flatmap(
    lambda m: st.lists(
        arrays(float, st.tuples(st.integers(1, 4), st.just(m)), elements=VALUES),
        min_size=1,
        max_size=3,
    )
)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(sets=SETS, name=st.sampled_from(["a.csv", "a.dat", "a.tsv", "a.pf", "a"]))
def test_export_keeps_every_bit(tmp_path_factory, sets, name):
    path = tmp_path_factory.mktemp("export") / name
    write_sets(path, sets)
    assert [(s.shape, s.tobytes()) for s in read_sets(path)] == [
        (s.shape, s.tobytes()) for s in sets
    ]


def test_other_tools_read_the_export(tmp_path):
    write_sets(tmp_path / "a.dat", [F, F[:1]])
    write_sets(tmp_path / "a.csv", [F, F[:1]])
    expected = [[*row, 1] for row in F] + [[*F[0], 2]]
    assert moocore.read_datasets(tmp_path / "a.dat").tolist() == expected
    assert pd.read_csv(tmp_path / "a.csv")[["f1", "f2", "set"]].to_numpy().tolist() == expected


@pytest.mark.parametrize("sets", [[], F, [F, [[1, 2, 3]]], [[[np.nan, 1]]], [[[1], [2]]]])
def test_a_refused_export_leaves_the_file(tmp_path, sets):
    path = put(tmp_path, CSV)
    with pytest.raises(ValueError, match="set"):
        write_sets(path, sets)
    assert path.read_text() == CSV


def test_import_is_light():
    heavy = "{'pandas', 'matplotlib', 'scipy.io', 'matio'}"
    code = f"import sys, adaw.extras.readers; assert not {heavy} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
