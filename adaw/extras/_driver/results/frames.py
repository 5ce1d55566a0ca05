"""Designs and trials as pandas frames. sheets.py reads them back."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from adaw._core.checks import Array
from adaw.extras._driver.results.record import Trials
from adaw.extras._driver.space.variables import Variables, as_argument

if TYPE_CHECKING:
    import pandas as pd


def numbered(letter: str, count: int) -> list[str]:
    """Names such as f1, f2, ..."""
    return [f"{letter}{j + 1}" for j in range(count)]


def design_frame(
    X: Array, variables: Variables | None, names: Sequence[str] | None = None
) -> "pd.DataFrame":
    """Designs with their values, under the given names, their own, or x1, x2, ..."""
    import pandas as pd

    if variables is None:
        return pd.DataFrame(X, columns=names or numbered("x", X.shape[1]))
    columns = {name: pd.Series(v, dtype=v.dtype) for name, v in as_argument(X, variables).items()}
    return pd.DataFrame(columns).set_axis(names or list(variables), axis=1)


def trial_frame(trials: Trials, variables: Variables | None, signs: Array) -> "pd.DataFrame":
    """A row a trial, in the order asked. See `Result.trials`."""
    import pandas as pd

    trials = trials.take(np.argsort(trials.number))
    causes = [trials.causes.get(number) for number in trials.number.tolist()]
    parts = [
        pd.Series(trials.number, name="trial"),
        design_frame(trials.X, variables),
        pd.DataFrame(trials.F * signs, columns=numbered("f", len(signs))),
        pd.DataFrame(trials.G, columns=numbered("g", trials.G.shape[1])),
    ]
    if np.isnan(trials.G[~np.isnan(trials.V)]).any():  # some came with their violation only
        parts.append(pd.Series(trials.V, name="violation"))
    parts += [
        pd.Series(causes, dtype=object, name="failure"),
        pd.Series(trials.seconds, name="seconds"),
    ]
    return pd.concat(parts, axis=1)
