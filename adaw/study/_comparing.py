"""A study's scores as a comparison, with all that its caption will need."""

from itertools import product

import numpy as np
import pandas as pd

from adaw._core.checks import Fields, one_of
from adaw.study import _stats as stats
from adaw.study.results import Results


def compare(results: Results, indicator: str, algorithms: list[str], baseline: str) -> pd.DataFrame:
    """See `Results.compare`."""
    one_of("indicator", indicator, results.indicators)
    about = results.indicator(indicator)
    columns = dict.fromkeys([*algorithms, baseline])
    for name in columns:
        one_of("algorithm", name, results.labels)
    samples = {}
    for problem, name in product(results.problems, columns):
        if results._about[problem]["n_obj"] <= about.most_objectives:
            scores = results._by_cell[problem, name][indicator]
            if indicator not in results._scored_by:
                scores = scores.dropna()  # an imported run has no time, and has not failed
            samples[problem, name] = scores.to_numpy(float)
    table = stats.compare(samples, baseline, about.higher_is_better)
    return results.annotate(
        table, indicator, about.label, about.higher_is_better, baseline=baseline
    )


def annotate(results: Results, table: pd.DataFrame, about: Fields) -> pd.DataFrame:
    """See `Results.annotate`."""
    expected = []
    overspent = []
    underspent = {}
    revisions = {}
    for key in zip(table["problem"], table["algorithm"]):
        rows = results._by_cell[key]
        excess = (rows["evaluations"] - rows["budget"]).to_numpy(float)
        expected.append(max(results.n_runs, len(rows)) if key in results.cells else 0)
        overspent.append(int(np.nanmax(excess, initial=0)))
        if shortfall := int(np.nanmax(-excess, initial=0)):
            underspent[key] = shortfall
        if revision := results.cells.get(key, {}).get("revision"):
            revisions[key] = revision
    references = results.metrics.groupby("problem")["reference"].first()
    table = table.assign(
        label=table["algorithm"].map(results.labels),
        expected=expected,
        overspent=overspent,
        reference=table["problem"].map(references).fillna("none"),
    )
    shown = {name: results._about[name] for name in table["problem"]}
    table.attrs = {
        "study": results.name,
        "source": results.source,
        **about,
        "marks": results.manifest.get("marks", "daggers"),
        "rows": {name: (p.get("family", name), p["n_obj"]) for name, p in shown.items()},
        "edited": [name for name in shown if "edited" in shown[name]],
        "left_out": [name for name in results.problems if name not in shown],
        "underspent": underspent,
        "revisions": revisions,
    }
    return table
