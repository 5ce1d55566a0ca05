"""Which files of a folder are results, and what their paths say about them."""

import gzip
import lzma
import os
import re
from pathlib import Path
from typing import Any

from adaw._core.checks import Fields
from adaw._shared.files import PathLike
from adaw.extras.readers._options import ONE_SET, SEVERAL_SETS, Unclear

PACKERS: Fields = {".gz": gzip, ".xz": lzma}
_SUFFIXES = {".mat", ".npy", ".csv", ".tsv", ".txt", ".dat", ".pf"}
_PICTURES = {".png", ".jpg", ".gif", ".pdf", ".eps", ".svg", ".html"}
_IGNORED = re.compile(
    r"[.~]|__|(VAR|TIME)(?![A-Za-z])|Setting.*\.mat|(?i:readme|licen[cs]e|QualityIndicator)"
)
_PLATEMO = re.compile(r"(.+?_.+)_M(?P<n_obj>\d+)(?:_D(?P<n_var>\d+))?_(?P<run>\d+)")
_STAGE = re.compile(r"FUN\.\d+")
_JMETAL_RUN = re.compile(r"FUN[._]?(\d+)(?i:\.(?:tsv|csv|txt))?")
_JMETAL_NAMED = re.compile(r"FUN\.([^.]+)\.(?!(?i:tsv|csv|txt)$)([^.]+)(?:\.\w+)?")
_JMETAL = re.compile(r"FUN(?![A-Za-z])")


def unpacked(file: Path) -> Path:
    """The file's path without .gz or .xz."""
    return file.with_suffix("") if file.suffix.lower() in PACKERS else file


def is_jmetal(file: Path) -> bool:
    """Whether the file is named as jMetal names its objectives."""
    return bool(_JMETAL.match(file.name)) or unpacked(file).suffix.lower() == ".pf"


def designs_file(file: Path) -> Path | None:
    """The VAR file beside one of jMetal's FUN files."""
    beside = file.with_name(_JMETAL.sub("VAR", file.name, count=1))
    return beside if _JMETAL.match(file.name) and beside.is_file() else None


def _natural(path: Path) -> Any:
    pieces = (re.split(r"(\d+)", part.lower()) for part in path.parts)
    return [[int(p) if i % 2 else p for i, p in enumerate(piece)] for piece in pieces]


def _stop(error: OSError) -> None:
    raise error


def _results_among(files: list[Path], split: object) -> list[Path]:
    """The results among the files of one folder."""
    suffixes = {file: unpacked(file).suffix.lower() for file in files}
    # Beside its FUN files, jMetal writes indicators and copies of the best runs.
    runs = [file for file in files if _JMETAL.match(file.name) and suffixes[file] not in _PICTURES]
    stages = [run for run in runs if _STAGE.fullmatch(unpacked(run).name) and not designs_file(run)]
    if len(stages) > 1 and split is None:
        cause = f"{stages[0]} to {stages[-1].name} may be the stages of one run"
        advice = ONE_SET, " to read the last alone, or ", SEVERAL_SETS, " if each is a run."
        raise Unclear(f"{cause}, from jMetalPy's observer. Give ", *advice)
    if split is False:
        runs = list(set(runs).difference(stages[:-1]))
    return runs or [f for f in files if suffixes[f] in _SUFFIXES and not _IGNORED.match(f.name)]


def result_files(path: Path, split: object) -> list[Path]:
    """`path` itself, or the result files below it, with run 2 before run 10."""
    if not path.is_dir():
        return [path]
    files = []
    seen = set()
    for folder, folders, names in os.walk(path, onerror=_stop, followlinks=True):
        if (real := Path(folder).resolve()) in seen:  # reached again through a link
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__")))
        files += _results_among(sorted((Path(folder, n) for n in names), key=_natural), split)
    if not files:
        raise ValueError(f"{path} holds no result files ({', '.join(sorted(_SUFFIXES))} or FUN).")
    return sorted(sorted(files), key=_natural)


def describe(file: Path) -> Fields:
    """The fields of `Found` that PlatEMO's or jMetal's way of naming files gives."""
    file = unpacked(file)
    folder = Path(os.path.normpath(file.absolute())).parent
    if match := _PLATEMO.fullmatch(file.stem):
        # Either name may hold an underscore; the folder, named after the algorithm, settles it.
        both = match[1]
        algorithm = folder.name if both.startswith(f"{folder.name}_") else both.split("_")[0]
        numbers = {k: int(n) for k, n in match.groupdict().items() if n}
        return {"algorithm": algorithm, "problem": both[len(algorithm) + 1 :], **numbers}
    if match := _JMETAL_RUN.fullmatch(file.name):
        owner = folder.parent.name or None
        return {"algorithm": owner, "problem": folder.name or None, "run": int(match[1])}
    if match := _JMETAL_NAMED.fullmatch(file.name):
        return {"algorithm": match[1], "problem": match[2]}
    if file.suffix.lower() == ".pf":
        return {"problem": file.name.split(".")[0]}
    return {}


def series(file: Path, by_folder: bool = False) -> str:
    """A label that the runs of one algorithm on one problem share.

    With `by_folder`, the folders may number the runs where the files have no numbers.
    """
    told = describe(file)
    label = " on ".join(filter(None, [told.get("algorithm"), told.get("problem")]))
    if "n_obj" in told:
        return f"{label} (M={told['n_obj']}, D={told.get('n_var', '?')})"
    stem, numbered = re.subn(r"\d+(?=\D*$)", "*", unpacked(file).stem)
    if numbered:
        return label or str(file.parent / stem)
    folder = str(file.parent)
    if by_folder:
        folder = re.sub(r"\d+$", "*", folder)
    return label or str(Path(folder, "*"))


def refuse_mixture(path: PathLike, files: list[Path], by_folder: bool = False) -> None:
    """Refuse the files below a path unless they are one `series`."""
    labels = list(dict.fromkeys(series(file, by_folder) for file in files))
    if len(labels) > 1:
        listed = "; ".join(labels[:10]) + ("; ..." if len(labels) > 10 else "")
        raise ValueError(f"{path} mixes problems or algorithms: {listed}. Give the files of one.")
