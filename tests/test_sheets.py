"""Sheets and priors are read by one set of rules, and our own sheet always comes back."""

import enum
import io
import math
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import adaw
from adaw.extras._driver.run.settings import _same_prior

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
Gas = enum.Enum("Gas", "ARGON AIR")
OPTIONS = [
    ["01", "02", "10"],
    ["", "-O2", "NA"],
    [None, "", "x"],
    [(8,), (8, 8), [8]],
    ["1", "01", 1.5, True],
    ["a, b", 'say "hi"', "#2", "a # b", "x;y", "two\nlines", " padded ", "−1", "%"],
    [1 / 3, 1e-20, 2],
    list(Gas),
    [lambda: 1, lambda: 2],
]
SMALL = {"population": 4, "seed": 1}
LINE = {"t": (0, 1), "gas": adaw.Choice(["argon", "air"])}


def through(how, frame, folder):
    """The frame as it comes back by that way."""
    if how == "frame":
        return frame
    if how == "pandas":
        return pd.read_csv(io.StringIO(frame.to_csv(index=False)))
    options = {
        "path": {},
        "semicolons": {"sep": ";", "decimal": ",", "encoding": "utf-8-sig"},
        "tabs": {"sep": "\t", "encoding": "utf-16", "lineterminator": "\r\n"},
    }[how]
    frame.rename(columns=str.upper).to_csv(folder / "sheet.csv", index=False, **options)
    return folder / "sheet.csv"


each_way = pytest.mark.parametrize("how", ["frame", "pandas", "path", "semicolons", "tabs"])


def prior_of(table, space=LINE):
    with adaw.Optimizer(space, 2, prior=table, **SMALL) as optimizer:
        return optimizer.result().trials().drop(columns=["trial", "seconds"])


def asked(space=LINE, count=6, **options):
    optimizer = adaw.Optimizer(space, 2, **SMALL, **options)
    optimizer.ask(count)
    return optimizer, optimizer.table().assign(f1=lambda s: s["t"], f2=lambda s: s["trial"] + 0.25)


@each_way
@pytest.mark.parametrize("options", OPTIONS, ids=map(str, range(len(OPTIONS))))
def test_our_own_sheet_comes_back_to_a_reopened_optimizer(options, how, tmp_path):
    space = {"t": (1, 2), "o": adaw.Choice(options)}
    today, sheet = asked(space, 40, checkpoint=tmp_path / "j")
    today.close()
    with warnings.catch_warnings(action="ignore"):  # of options that are objects
        tomorrow = adaw.Optimizer(checkpoint=tmp_path / "j")
    with tomorrow:
        tomorrow.tell(through(how, sheet[::-1], tmp_path))
        trials = tomorrow.result().trials()
    assert trials["f1"].tolist() == pytest.approx(sheet["t"].tolist(), rel=1e-14)
    assert trials["f2"].equals(sheet["f2"])


@each_way
@pytest.mark.parametrize("options", OPTIONS[:-1], ids=map(str, range(len(OPTIONS) - 1)))
def test_a_prior_gives_the_very_options_or_says_that_it_cannot(options, how, tmp_path):
    space = {"o": adaw.Choice(options), "t": (1, 2)}
    table = pd.DataFrame({"o": pd.Series(options, dtype=object), "t": 1.5, "f1": 1.0, "f2": 2.0})
    blanks = sum(option in (None, "", "NA") for option in options)
    if blanks > 1 and how != "frame":
        with pytest.raises(ValueError, match=r"In (row|line) \d of prior, o = .* several options"):
            prior_of(through(how, table, tmp_path), space)
    else:
        found = prior_of(through(how, table, tmp_path), space)["o"]
        assert all(a is b for a, b in zip(found, options, strict=True))


def test_options_that_pandas_has_made_alike_are_not_guessed_at():
    table = pd.DataFrame({"o": [1, 1], "f1": 1, "f2": 2})
    with pytest.raises(ValueError, match="several options"):
        prior_of(table, {"o": adaw.Choice(["1", "01"])})


def test_literals_survive_a_file_and_other_objects_are_warned_of(tmp_path):
    space = {"t": (1, 2), "o": adaw.Choice([(8,), (8, 8), "(9,)"])}
    today, _ = asked(space, checkpoint=tmp_path / "a")
    assert adaw.Optimizer(checkpoint=tmp_path / "a").pending == today.pending
    asked({"t": (1, 2), "o": adaw.Choice(list(Gas))}, checkpoint=tmp_path / "b")
    with pytest.warns(UserWarning, match="options of 'o' as text only"):
        adaw.Optimizer(checkpoint=tmp_path / "b")


def test_spaces_and_capitals_in_an_option_do_not_count():
    optimizer, sheet = asked()
    optimizer.tell(sheet.assign(gas=" " + sheet["gas"].str.title() + " "))
    assert optimizer.evaluations == 6


def test_accents_may_be_decomposed():
    table = pd.DataFrame({"Ho\u0308he": ["Mu\u0308ller"], "f1": 1, "f2": 2})
    assert prior_of(table, {"Höhe": adaw.Choice(["x", "Müller"])})["Höhe"].tolist() == ["Müller"]


def test_a_renamed_heading_is_named_and_the_other_columns_are_checked():
    optimizer, sheet = asked({"t": (0, 1), "flow": (0, 1)})
    sheet = sheet.rename(columns={"t": "t (C)"})
    with pytest.raises(ValueError, match=r"Trial 5 was asked with flow = .* row 0 has"):
        optimizer.tell(sheet.assign(trial=sheet["trial"].to_numpy()[::-1]))
    with pytest.raises(ValueError, match=r"no column for \['t'\], but one called 't \(c\)'"):
        optimizer.tell(sheet)
    optimizer.tell(sheet[["trial", "f1", "f2"]].assign(note="by hand"))
    assert optimizer.evaluations == len(sheet)


@pytest.mark.parametrize("how", ["frame", "path"])
@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("t", None, r"(row 2|line 4) .*t is empty"),
        ("f2", "high", r"row 2 .*f2 = 'high' is not a number|line 4: column 5 holds 'high'"),
        ("failure", "leak", r"(row 2|line 4) .*has values, and the failure 'leak'"),
    ],
)
def test_both_refuse_the_same_cell_and_name_it(column, cell, message, how, tmp_path):
    optimizer, sheet = asked()
    sheet = sheet.astype(object)
    sheet.loc[2, column] = cell
    for read in (optimizer.tell, prior_of):
        with pytest.raises(ValueError, match=message):
            read(through(how, sheet, tmp_path))
    assert optimizer.evaluations == 0


@each_way
def test_no_in_failure_is_no_failure_and_an_unmeasured_row_is_still_to_do(how, tmp_path):
    plan = pd.DataFrame({"a": range(6), "f1": np.nan, "f2": np.nan, "failure": "no"})
    plan.loc[[0, 1], ["f1", "f2"]] = [[0, 9], [1, 8]]
    plan.loc[2, "failure"] = "yes"
    plan.loc[3, "f1"] = 3
    with pytest.warns(UserWarning, match=r"3 rows of prior are not measured.* f2 is empty; in"):
        prior = through(how, plan, tmp_path)
        optimizer = adaw.Optimizer({"a": adaw.Integer(0, 5)}, prior=prior, **SMALL)
    assert sorted(design["a"] for design in optimizer.ask(9)) == [3, 4, 5]
    trials = optimizer.result().trials()
    assert trials["f2"][:2].tolist() == [9, 8] and trials["failure"].tolist() == [None, None, "yes"]


def test_a_dropped_option_leaves_its_rows_out_as_a_narrower_range_does():
    table = pd.DataFrame({"t": [0.5, 7, 0.5], "gas": ["air", "air", "neon"], "f1": 1, "f2": 2})
    with pytest.warns(UserWarning, match="row 1, variable 't' = 7 .* row 2, gas = 'neon' is none"):
        assert len(prior_of(table)) == 1


def test_a_failure_in_arrays_is_named():
    with pytest.warns(UserWarning, match="count as failures: in row 1, f2 is not finite"):
        trials = prior_of(([[0], [1]], [[1, 2], [1, np.nan]]), [(0, 1)])
    assert trials["failure"].notna().tolist() == [False, True]


def test_a_title_a_comment_and_short_rows_are_read(tmp_path):
    text = "Batch 7\n\n t ; Gas ; F1 ; F2 ; note\n0,5;air;1,5;2\n# checked\n;;;;\n1;argon;3;4;#1\n"
    (tmp_path / "p.csv").write_text(text)
    rows = prior_of(str(tmp_path / "p.csv")).drop(columns="failure").to_numpy().tolist()
    assert rows == [[0.5, "air", 1.5, 2], [1, "argon", 3, 4]]


def test_a_priors_timings_do_not_count_but_its_values_do(tmp_path):
    def second_stage(**changes):
        table = pd.DataFrame({"x1": [0.5], "f1": 1, "f2": 2, "seconds": 1} | changes)
        adaw.Optimizer([(0, 1)], prior=table, checkpoint=tmp_path / "j", **SMALL).close()

    second_stage()
    second_stage(seconds=2)
    with pytest.raises(ValueError, match="another prior"):
        second_stage(f2=3)


@pytest.mark.parametrize(("high", "parts"), [(math.pi, 4), (1, 3), (2 / 3, 7), (1e-7, 9), (0.3, 3)])
def test_a_step_that_divides_the_range_reaches_its_end(high, parts):
    optimizer = adaw.Optimizer({"t": adaw.Real(0, high, step=high / parts)}, 2, **SMALL)
    values = sorted(design["t"] for design in optimizer.ask(99))
    assert values == pytest.approx(np.linspace(0, high, parts + 1)) and values[-1] == high
    assert adaw.Real(0, high, step=high / (parts - 0.001)).count == parts


def test_a_checkpoint_of_the_last_release_goes_on_under_todays_rules(tmp_path):
    """463ba54 took its unmeasured row for a failure, and its variable stopped short of π."""
    file = shutil.copy(Path(__file__).parent / "data" / "v2" / "plan.journal", tmp_path)
    space = {"t": adaw.Real(0, math.pi, step=math.pi / 4), "o": adaw.Choice([(8,), (8, 8)])}
    plan = pd.DataFrame({"t": 0.0, "o": [(8,), (8, 8)], "f1": [1, None], "f2": [2, None]})
    with pytest.warns(UserWarning, match="not measured"):
        optimizer = adaw.Optimizer(space, 2, prior=plan, checkpoint=file, **SMALL)
    with optimizer:
        assert optimizer.evaluations == 2 and len(optimizer.pending) == 1
    with pytest.warns(UserWarning, match="as text only"):
        adaw.Optimizer(checkpoint=file).close()


@pytest.mark.parametrize("name", ["F1", "G1", "Trial", "Seconds", "Failure"])
def test_a_variable_may_be_named_like_a_column_of_ours(name):
    optimizer = adaw.Optimizer({name: (0, 1)}, n_obj=2, **SMALL)
    optimizer.ask(2)
    optimizer.tell(optimizer.table().assign(f1=1.0, f2=2.0))
    assert optimizer.result().trials()["f1"].tolist() == [1, 1]


def test_a_priors_variable_that_the_space_lacks_is_named():
    prior = pd.DataFrame({"Unnamed: 0": 1, "t": 0.5, "b": 2, "f1": 1, "f2": 1, "note": ["x"]})
    with pytest.raises(ValueError, match=r"columns \['b'\] are no variables"):
        adaw.Optimizer({"t": (0, 1)}, prior=prior, **SMALL)


def test_a_duration_is_no_objective():
    prior = pd.DataFrame({"t": 0.5, "f1": [pd.Timedelta("1s")], "f2": 1})
    with pytest.raises(ValueError, match=r"In row 0 of prior, f1 = Timedelta.* is not a number"):
        adaw.Optimizer({"t": (0, 1)}, prior=prior, **SMALL)


def test_an_older_checkpoint_took_no_for_a_failure():
    now = {"X": [[0], [1]], "F": [[1, 2], [2, 1]], "V": [0, 0], "causes": [None, None]}
    was = now | {"causes": ["no", None]}
    assert _same_prior(was, now, is_recent=False) and not _same_prior(was, now, is_recent=True)
    assert not _same_prior(was, now | {"F": [[1, 2], [3, 1]]}, is_recent=False)
