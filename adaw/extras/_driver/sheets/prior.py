"""Earlier evaluations, from any form that `prior=` takes."""

import os
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from adaw._core.checks import Array, Fields
from adaw._shared import older
from adaw.extras._driver.results.frames import design_frame, numbered
from adaw.extras._driver.sheets.sheet import Sheet
from adaw.extras._driver.space.box import Space
from adaw.problems._answers import AnswerReader, many_rows, usable


def read_prior(prior: Any, space: Space, reader: AnswerReader) -> Fields | None:
    """Earlier evaluations as columns of plain values; None if no row is left."""
    sheet = Sheet(_as_table(prior, space, reader), "prior", space, reader)
    X, faults = _designs(sheet)
    faults = space.faults(X) | faults
    _refuse_other_variables(sheet)
    sheet.warn("are no designs of this space, and are left out", faults)
    unmeasured = {i: f"{name} is empty" for i, name in sheet.lacking.items()}
    sheet.warn("are not measured, and are left out", unmeasured)
    left_out = faults | unmeasured
    rows = [i for i in range(len(X)) if i not in left_out]
    if not rows:
        return None

    F, G = np.hsplit(sheet.values, [sheet.n_obj])
    V = np.where(np.isnan(sheet.violation), np.maximum(G, 0).sum(axis=1), sheet.violation)
    unusable = {}
    for i in rows:
        if not (i in sheet.failures or usable([*F[i], V[i]])):
            worst = np.abs(sheet.values[i]).argmax()  # or the first NaN
            unusable[i] = f"{sheet.outputs[worst]} is not finite"
    sheet.warn("count as failures", unusable)

    stored = {"causes": list(map(sheet.failures.get, rows))}
    for key, column in {"X": X, "F": F, "G": G, "V": V, "seconds": sheet.seconds}.items():
        # JSON has no NaN. A masked value becomes None, which also compares equal to itself.
        stored[key] = np.ma.array(column, mask=np.isnan(column))[rows].tolist()
    return stored


def _designs(sheet: Sheet) -> tuple[Array, dict[int, str]]:
    """The numbers of each row's design, and the rows that have an unknown option."""
    X = np.zeros((len(sheet.places), len(sheet.variables)))
    faults = {}
    for name, numbers in zip(sheet.variables, X.T):
        if name not in sheet.choices:
            numbers += sheet.filled(name)
            continue
        for i, indices in enumerate(sheet.options(name, trusting=True)):
            if len(indices) == 1:
                numbers[i] = indices[0]
                continue
            shown = f"{name} = {sheet.column(name).iloc[i]!r}"
            if indices:
                raise sheet.error(i, f"{shown} may stand for several options. Spell it as one")
            faults[i] = f"{shown} is none of its options"
    return X, faults


def _refuse_other_variables(sheet: Sheet) -> None:
    """A table of trials has its variables before f1. If this one has not, any column may be one."""
    suspects = list(takewhile("f1".__ne__, sheet.columns))
    if not set(sheet.variables).issubset(suspects):
        suspects = list(sheet.columns)
    if others := sheet.unknown(suspects):
        raise ValueError(
            f"prior's columns {others} are no variables of this space. If the objectives depend on "
            "them, keep only the rows that hold for this run. Then drop those columns, as in "
            f"result.trials().drop(columns={others})."
        )


def _as_table(prior: Any, space: Space, reader: AnswerReader) -> Any:
    if hasattr(prior, "trials"):
        return _from_result(prior, reader.n_constraints)
    arrays = "(X, F, G)" if reader.n_constraints else "(X, F)"
    if isinstance(prior, tuple | list) and len(prior) == len(arrays.split()):
        return _from_arrays(space, *prior)
    is_path = isinstance(prior, str | os.PathLike) and Path(prior).expanduser().exists()
    if is_path or isinstance(prior, pd.DataFrame):
        return prior
    raise ValueError(
        f"prior must be {arrays}, a result or a frame of trials, or the path of such a table, "
        f"not {prior!r:.60}."
    )


def _from_result(result: Any, n_constraints: int) -> pd.DataFrame:
    if result.record:
        return result.trials()
    count = result.n_constraints
    if count is None:
        count = older.constraints_shown(result.V, n_constraints)
    if count != n_constraints:
        raise ValueError(
            f"prior is not known to have n_constraints={n_constraints}, so its designs "
            "may break them. Give its X as x0, to have them evaluated."
        )
    return result.to_frame().assign(violation=result.V)


def _from_arrays(space: Space, X: Any, *outputs: Any) -> pd.DataFrame:
    frame = design_frame(space.read("prior's X", X), space.variables)
    for letter, given in zip("fg", outputs):
        width = None
        if np.ndim(given) == 1 and len(frame) > 1:
            width = 1
        values = many_rows(given, len(frame), width, f"prior {letter.upper()}")
        # In arrays, as from a function, NaN marks a failure.
        values[np.isnan(values)] = np.inf
        frame[numbered(letter, values.shape[1])] = values
    return frame
