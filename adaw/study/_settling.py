"""What is done about the stored cells that have changed."""

from collections.abc import Iterable
from pathlib import Path

from adaw._shared.files import set_aside
from adaw._shared.progress import say
from adaw._shared.resources import is_clone
from adaw.study._stale import Change

LISTED = 5  # the most cells that a refusal names


def settle(found: Iterable[Change], folder: Path, *, recompute: bool, vouch: bool) -> None:
    """Refuse the changed cells, set them aside, or keep them as today's, as the user has asked."""
    found = sorted(found, key=lambda change: change.path)
    refused = [change for change in found if change.cause and not (vouch and change.vouched)]
    if refused and not recompute:
        raise refusal(refused, folder)
    for change in found:
        if change in refused:
            aside = set_aside(change.path, folder)
            change.path.unlink()
            say(f"{change.path} is set aside, as {aside}: {change.cause}.")
        elif change.vouched:
            change.vouched.write(folder)


def refusal(refused: list[Change], folder: Path) -> ValueError:
    """The error that names changed cells, and the ways on."""
    lines = [
        f"{path} holds runs made under other settings or code ({cause}), and was left as it is."
        for path, cause, _ in refused[:LISTED]
    ]
    if len(refused) > LISTED:
        lines.append(f"So were {len(refused) - LISTED} more files.")
    if is_clone(folder.resolve().parent.parent):
        lines.append("Undo the change. `adaw reproduce --fresh` runs with it, in build/fresh.")
    else:
        lines.append(
            "Undo the change, or give `adaw run` --recompute (in Python, recompute=True): such "
            "files then move to replaced/, and their runs are computed anew."
        )
        if all(change.vouched for change in refused):
            lines.append("If you know that the runs still hold, --vouch (vouch=True) keeps them.")
    return ValueError("\n".join(lines))
