"""`adaw run`: anyone's study, from its file to its report."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from adaw._shared.files import PathLike
from adaw.study._pipeline import update
from adaw.study._spec import read_study
from adaw.study.results import Results


def results_folder(study: PathLike | Mapping[str, Any], out: PathLike | None) -> Path:
    """`out`, or by default NAME-results beside the study file NAME.toml."""
    if out is not None:
        return Path(out).expanduser()
    if isinstance(study, Mapping):
        raise ValueError("A study that is not a file needs `out`, a folder for its results.")
    return Path(study).expanduser().with_name(f"{Path(study).stem}-results")


def run_study(
    study: PathLike | Mapping[str, Any],
    out: PathLike | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    progress: bool | None = None,
    recompute: bool = False,
    vouch: bool = False,
) -> Results:
    """Compute a study's missing runs, then draw its tables and figures.

    Parameters
    ----------
    study : path or dict
        A TOML file, or a dict with the same keys.
    out : path, optional
        The folder for the results. By default NAME-results, beside the file NAME.toml.
    jobs : int, optional
        The number of processes. By default, one a core.
    scheduler : str, optional
        The address of a Dask scheduler to compute on.
    report : bool, default True
        Whether to draw the tables and figures.
    progress : bool, optional
        Whether to show a bar. By default, in terminals and notebooks.
    recompute : bool, default False
        Whether to compute anew, and not refuse, the cells whose code or settings have changed.
        Their files move to replaced/.
    vouch : bool, default False
        Whether to keep the cells whose code has changed, as runs of today's code.

    Returns
    -------
    Results
        A failed run does not raise: it is printed, listed in `failures`, and shown as missing.
    """
    folder = results_folder(study, out)
    results = update(
        read_study(study),
        folder,
        jobs=jobs,
        scheduler=scheduler,
        progress=progress,
        recompute=recompute,
        vouch=vouch,
    )
    if report:
        from adaw._commands.publishing import report_on  # slow to import
        from adaw._shared.plots import missing_glyphs

        if boxes := missing_glyphs("".join([*results.problems, *results.labels.values()])):
            warnings.warn(f"The figures' font lacks {boxes}, and shows boxes there.", stacklevel=2)
        report_on(folder, jobs)
    return results
