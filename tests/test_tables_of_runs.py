"""Tables that hold more than one set's objectives: runs, designs, constraints and failures."""

import gzip
import lzma
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from helpers import solve, zdt1
from test_readers import CSV, F, each, put, read

import adaw
from adaw.extras.readers import _cells as cells
from adaw.extras.readers import _runs as runs
from adaw.extras.readers import read_sets, write_sets


def saved(folder, frame, **options):
    return put(folder, frame.to_csv(**{"index": False, **options}))


@pytest.mark.parametrize(
    "labels", [[7, 7, 7, 3, 3, 3], [*"aaabbb"], [*"ababab"], [1, 2] * 3, [0.1] * 3 + [0.2] * 3]
)
@pytest.mark.parametrize("name", ["run_id", "trial", "method", "Lauf"])
def test_a_column_that_divides_the_rows_is_named(tmp_path, rng, labels, name):
    frame = pd.DataFrame({name: labels, "f1": rng.random(6), "f2": rng.random(6)})
    path = saved(tmp_path, frame)
    with pytest.raises(ValueError, match=rf"split=\['{name.lower()}'\]"):
        read_sets(path)
    groups = [rows[["f1", "f2"]].to_numpy().tolist() for _, rows in frame.groupby(name, sort=False)]
    assert read(path, split=name) == read(path, split=[1]) == groups
    assert len(read(path, split=False)[0]) == 6


def test_runs_of_two_methods_are_not_pooled(tmp_path):
    rows = "".join(each(f"{method},{run},{{i}},{{}}") for method in "ab" for run in (1, 2))
    path = put(tmp_path, "method,run,point,f1,f2\n" + rows)
    with pytest.raises(ValueError, match=r"split=\['run', 'method'"):
        read_sets(path)
    assert read(path, split=["run", "method"]) == [F] * 4
    assert read(put(tmp_path, "method,run,point,f1,f2\n" + rows.split("b")[0])) == [F] * 2


@pytest.mark.parametrize("name", ["cv", "CV", "violation", "g1", "con2"])
@pytest.mark.parametrize("bad", ["1e-9", "inf", "", "nan"])
def test_infeasible_rows_do_not_count(tmp_path, name, bad):
    path = put(tmp_path, f"{name},f1,f2\n{bad},0,0\n" + each("0,{}").replace("\n0,", "\n-1.5,", 1))
    with pytest.warns(UserWarning, match="1 of its 4 points violate"):
        assert read(path) == [F]


def test_a_constraint_may_be_an_objective_but_not_a_word(tmp_path):
    path = put(tmp_path, "cost,violation\n" + CSV)
    with pytest.raises(ValueError, match=r"'violation'.*columns="):
        read_sets(path)
    assert read(path, columns=[1, 2]) == [F]
    assert read(put(tmp_path, "f1,f2,g1\n" + each("{},-1 250.5"))) == [F]
    for cell in ["yes", "(0.5)"]:
        with pytest.raises(ValueError, match="line 2: the constraint cv holds"):
            read_sets(put(tmp_path, "f1,f2,cv\n" + each("{}," + cell)))


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("maximize", [None, [False, True]])
def test_our_own_frames(tmp_path, index, maximize):
    sign = -1 if maximize else 1
    result = solve(lambda x: zdt1(x) * np.array([1, sign]), maximize=maximize)
    front, variables, objectives = [result.F.tolist()], [*"abcd"], ["cost", "mass"]
    for names in [(None, None), (variables, None)]:
        assert read(saved(tmp_path, result.to_frame(*names), index=index)) == front
    named = result.to_frame(variables, objectives)
    for frame in [named, named.assign(violation=0.0), result.to_frame(None, objectives)]:
        path = saved(tmp_path, frame, index=index)
        with pytest.raises(ValueError, match="columns="):
            read_sets(path)
        assert read(path, columns=objectives) == front


def test_a_short_frame_is_read_only_if_it_rules_out_variables(tmp_path):
    with pytest.raises(ValueError, match=r"width may be variables.*columns="):
        read_sets(put(tmp_path, "width,cost,mass\n0.3,1.5,9.5\n0.1,2.5,4.5\n"))
    rows = "0.1,0.5,0.9\n0.5,0.9,0.1\n0.9,0.1,0.5\n"
    assert len(read(put(tmp_path, "width,cost,mass\n" + rows))[0]) == 3


@pytest.mark.parametrize("problem", ["DTLZ2", "DTLZ7", "IDTLZ1", "ZDT3"])
def test_plainly_named_objectives_are_all_read(tmp_path, rng, problem):
    front = rng.permutation(adaw.get_problem(problem).front())[:100]
    frame = pd.DataFrame(front, columns=["cost", "mass", "time"][: front.shape[1]])
    assert read(saved(tmp_path, frame)) == [front.tolist()]


CAUSES = ["timeout", "ValueError: 3, not 4", 'said "no"\nat step 2', "exit # 5", "a; b"]


@pytest.mark.parametrize("cause", CAUSES)
@pytest.mark.parametrize("variables", [("x1", "x2"), ("plates", "width")])
@pytest.mark.parametrize("failing", [[0, 1, 11], range(9)])
def test_a_table_of_trials(tmp_path, rng, cause, variables, failing):
    designs = dict(zip(variables, [np.repeat([1, 2, 3], 4), rng.random(12)]))
    values = dict(zip(["f1", "f2", "g1", "g2"], rng.random((4, 12)) - [[0], [0], [1], [1]]))
    seconds = np.repeat([0.25, 0.5], 6)
    frame = pd.DataFrame(
        {"trial": range(12), **designs, **values, "failure": "", "seconds": seconds}
    )
    frame.loc[failing, [*values, "failure"]] = [np.nan] * 4 + [cause]
    frame.loc[9, "g1"], frame.loc[10, "g2"] = 0, 0.5
    expected = frame.drop([*failing, 10])[["f1", "f2"]].to_numpy().tolist()
    with pytest.warns(UserWarning) as caught:
        assert read(saved(tmp_path, frame)) == [expected]
    assert f"left out {len(failing)} trials" in str(caught[0].message)


@pytest.mark.filterwarnings("ignore:.*(left out|violate)")
@pytest.mark.parametrize("names", ["values_0,values_1", "values_mass,values_cost"])
def test_optunas_trials(tmp_path, names):
    header = f",number,{names},datetime_start,duration,params_kind,system_attrs_constraints,state\n"
    between = "2025-01-02 03:04:05.678,0 days 00:00:00.001,relu"
    rows = [f",,{between},,FAIL", f'0.0,0.0,{between},"(0.5,)",COMPLETE']
    rows += [f'{line},{between},"[np.float64(-1.0), 0.0]",COMPLETE' for line in CSV.split()]
    rows += [f",,{between},,{state}" for state in ("PRUNED", "RUNNING")]
    table = "".join(f"{i},{i},{row}\n" for i, row in enumerate(rows))
    assert read(put(tmp_path, header + table)) == [F]
    with pytest.raises(ValueError, match=r"number.*recur"):
        read_sets(put(tmp_path, header + table + table))
    with pytest.raises(ValueError, match="line 4: column 3 is empty"):
        read_sets(put(tmp_path, header + table.replace("0.125", "")))


def test_an_open_quotation_mark_swallows_no_rows(tmp_path):
    with pytest.raises(ValueError, match="line 2: a quotation mark"):
        read_sets(put(tmp_path, 'f1,f2,note\n1,2,"a\n3,4,b\n'))


def test_a_folder_pairs_objectives_by_name(tmp_path):
    put(tmp_path, "cost,mass\n" + CSV, "run1.csv")
    put(tmp_path, "Mass,Cost\n" + "".join(f"{b},{a}\n" for a, b in F), "run2.csv")
    assert read(tmp_path) == [F, F]
    put(tmp_path, "price,mass\n" + CSV, "run2.csv")
    with pytest.raises(ValueError, match=r"same names, or list .* columns="):
        read_sets(tmp_path)
    assert read(tmp_path, columns=[1, 2]) == [F, F]
    put(tmp_path, "mass,price\n" + CSV, "run2.csv")
    with pytest.raises(ValueError, match="same names"):
        read_sets(tmp_path)


@pytest.mark.parametrize(("suffix", "packer"), [(".gz", gzip), (".xz", lzma)])
def test_packed_files(tmp_path, monkeypatch, suffix, packer):
    write_sets(path := tmp_path / "runs" / f"run1.csv{suffix}", [F])
    whole = path.read_bytes()
    assert packer.decompress(whole).startswith(b"set,f1,f2")
    np.save(tmp_path / "a.npy", F)
    put(path.parent, packer.compress((tmp_path / "a.npy").read_bytes()), f"run2.npy{suffix}")
    assert read(path.parent) == [F, F]
    for damaged in [whole[:-9], CSV, whole[:25] + bytes(9) + whole[34:]]:
        with pytest.raises(ValueError, match=rf"b\.csv{suffix}: it is damaged"):
            read_sets(put(tmp_path, damaged, f"b.csv{suffix}"))
    monkeypatch.setattr(runs, "MAX_BYTES", 1000)
    with pytest.raises(ValueError, match="unpacks to more than the limit of 1,000"):
        read_sets(put(tmp_path, packer.compress(CSV.encode() * 99), f"c.csv{suffix}"))


def test_a_large_file_takes_memory_in_proportion(tmp_path, rng, monkeypatch):
    sets = rng.random((100, 200, 2))
    write_sets(path := tmp_path / "a.dat", sets)
    tracemalloc.start()
    found = read_sets(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.array_equal(found, sets) and peak < 9 * path.stat().st_size
    monkeypatch.setattr(cells, "MAX_CELLS", 3000)
    with pytest.raises(ValueError, match="limit of 3,000 cells"):
        read_sets(path)


@pytest.mark.parametrize("label", ["#2", "%fill"])
@pytest.mark.parametrize("line", [2, 3, 4])
def test_a_row_that_starts_as_a_comment_does_is_not_dropped_in_silence(tmp_path, label, line):
    lines = ["name,f1,f2", "a,1,4", "b,2,3"]
    lines.insert(line - 1, f"{label},3,2")
    (tmp_path / "t.csv").write_text("\n".join(lines) + "\n")
    with pytest.raises(ValueError, match=f"line {line}: it looks like a row"):
        read_sets(tmp_path / "t.csv")
    (tmp_path / "t.csv").write_text("\n".join(lines).replace(label, f'"{label}"') + "\n")
    assert len(read_sets(tmp_path / "t.csv")[0]) == 3
