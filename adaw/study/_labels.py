"""What tables call a study's algorithms. Only an unchanged one goes by its published name."""

from pathlib import Path

from adaw._core.checks import Fields
from adaw._shared.stored import DIGESTS
from adaw.algorithms import ALGORITHMS
from adaw.study._entries import AlgorithmEntry
from adaw.study._grids import point_name
from adaw.study._imported import imported_cells
from adaw.study._jobs import Job
from adaw.study._spec import Study

_OWN_PROTOCOL = ("budget", "batch_size", "evaluations", "population")


def algorithm_labels(study: Study, planned: list[Job], folder: Path) -> dict[str, str]:
    """A label for each name, imported ones too. Two that are alike are an error."""
    labels = {entry.name: entry.name for entry in study.algorithms}
    labels |= {job.algorithm.name: _label(job) for job in planned}
    labels |= {cell.algorithm: cell.algorithm for cell in imported_cells(study, folder)}
    holders: dict[str, str] = {}
    for name, label in labels.items():
        other = holders.setdefault(label, name)
        if other != name:
            raise ValueError(
                f"Tables would call both {other!r} and {name!r} {label!r}. Give one another name."
            )
    return labels


def _label(job: Job) -> str:
    label = job.algorithm.name
    use = job.algorithm.identity
    if use in ALGORITHMS and label.lower() in (use, ALGORITHMS[use].label.lower()):
        if differences := _differences(job):
            label = point_name(label, differences)
        else:
            label = ALGORITHMS[use].label
    if job.edits_ours("algorithm"):
        label += " (edited)"
    return label


def _differences(job: Job) -> Fields:
    """The parameters, and the parts of the protocol, in which the entry is not the default."""
    defaults = job.defaults | {key: getattr(AlgorithmEntry, key) for key in _OWN_PROTOCOL}
    given = job.parameters | {key: getattr(job.algorithm, key) for key in _OWN_PROTOCOL}
    return {
        key: value
        for key, value in given.items()
        if value != defaults.get(key) and key not in (*DIGESTS, "revision")
    }
