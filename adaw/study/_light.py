"""Light folders: dropping the sets of most runs, and checking those that were made again."""

from pathlib import Path

from adaw._shared.files import set_aside
from adaw._shared.progress import say
from adaw.study._running import Outcomes
from adaw.study._settling import settle
from adaw.study._stale import Change
from adaw.study._store import IMPORTED, is_same
from adaw.study.results import Results


def drop_sets(stored: Results, keep: float) -> None:
    """Keep the sets of the first runs and of the median one, and all that cannot be made again."""
    for cell in stored._stored_cells():
        if stored._is_pooled(cell.problem) or cell.use == IMPORTED or cell.is_outdated:
            continue
        ranked = stored.from_the_median(cell.problem, cell.algorithm)
        kept = [n for n, _ in ranked if cell.runs[n].F is not None]
        if spare := [n for n in kept[1:] if n > keep]:
            for number in spare:
                cell.drop_set(number)
            cell.write(stored.folder)


def accept(remade: Outcomes, folder: Path, recompute: bool) -> bool:
    """Whether all these runs could be made again. If not, their cells are refused or set aside.

    Noisy code, or another platform, gives new runs in the place of dropped ones.
    """
    lost = {}
    replaced = set()
    for job, outcome in remade:
        path = job.path(folder)
        if outcome.stored is None:
            lost[path] = Change(path, f"run {job.run} cannot be made again. {outcome.cause}")
        elif not is_same(job.stored(folder), job.run, outcome.stored):
            replaced.add(path)
    if lost:
        settle(lost.values(), folder, recompute=recompute, vouch=False)
        return False
    for path in sorted(replaced):
        aside = set_aside(path, folder)
        say(f"Some runs of {path} did not repeat, and are replaced. It is kept in {aside}.")
    return True
