"""Which files of a folder are results, and what their paths say about them."""

import os
import re
from pathlib import Path
from typing import Any

_SUFFIXES = {".mat", ".npy", ".csv", ".tsv", ".txt", ".dat", ".pf"}
_IGNORED = re.compile(r"[.~]|__|(VAR|TIME)(?![A-Za-z])|(?i:readme|licen[cs]e|QualityIndicator)")
_PLATEMO = re.compile(r"(.+?_.+)_M(\d+)_D(\d+)_(\d+)")
_JMETAL_RUN = re.compile(r"FUN[._]?(\d+)(?i:\.(?:tsv|csv|txt))?")
_JMETAL_NAMED = re.compile(r"FUN\.([^.]+)\.(?!(?i:tsv|csv|txt)$)([^.]+)(?:\.\w+)?")
JMETAL = re.compile(r"FUN(?![A-Za-z])")


def _natural(path: Path) -> list[list[Any]]:
    pieces = (re.split(r"(\d+)", part.lower()) for part in path.parts)
    return [[int(p) if i % 2 else p for i, p in enumerate(piece)] for piece in pieces]


def _stop(error: OSError) -> None:
    raise error


def result_files(path: Path) -> list[Path]:
    """`path` itself, or the result files below it, with run 2 before run 10."""
    if not path.is_dir():
        return [path]
    files, seen = [], set()
    for folder, folders, names in os.walk(path, onerror=_stop, followlinks=True):
        if (real := Path(folder).resolve()) in seen:  # reached again through a link
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__")))
        # Beside its FUN files, jMetal writes indicators and copies of the best runs.
        runs = [name for name in names if JMETAL.match(name)]
        others = (n for n in names if Path(n).suffix.lower() in _SUFFIXES and not _IGNORED.match(n))
        files += [Path(folder, name) for name in runs or others]
    files = [file for file in files if file.suffix.lower() not in (".png", ".pdf", ".eps", ".svg")]
    if not files:
        raise ValueError(f"{path} holds no result files ({', '.join(sorted(_SUFFIXES))} or FUN).")
    return sorted(sorted(files), key=_natural)


def describe(file: Path) -> dict[str, Any]:
    """The fields of `Found` that PlatEMO's or jMetal's way of naming files gives."""
    folder = Path(os.path.normpath(file.absolute())).parent
    if match := _PLATEMO.fullmatch(file.stem):
        # Either name may hold an underscore; the folder, named after the algorithm, settles it.
        both = match[1]
        algorithm = folder.name if both.startswith(f"{folder.name}_") else both.split("_")[0]
        numbers = dict(zip(["n_obj", "n_var", "run"], map(int, match.groups()[1:])))
        return {"algorithm": algorithm, "problem": both[len(algorithm) + 1 :], **numbers}
    if match := _JMETAL_RUN.fullmatch(file.name):
        owner, problem = folder.parent.name or None, folder.name or None
        return {"algorithm": owner, "problem": problem, "run": int(match[1])}
    if match := _JMETAL_NAMED.fullmatch(file.name):
        return {"algorithm": match[1], "problem": match[2]}
    return {"problem": file.name.split(".")[0]} if file.suffix.lower() == ".pf" else {}


def series(file: Path) -> str:
    """A label that the runs of one algorithm on one problem share."""
    told = describe(file)
    label = " on ".join(filter(None, [told.get("algorithm"), told.get("problem")]))
    if "n_var" in told:
        return f"{label} (M={told['n_obj']}, D={told['n_var']})"
    stem, numbered = re.subn(r"\d+(?=\D*$)", "*", file.stem)
    return label or str(file.parent / (stem if numbered else "*"))
