"""Where the project's notebooks, study files and stored runs are."""

from pathlib import Path

from adaw._core.source import PACKAGE

BUNDLE = PACKAGE / "_bundle"  # in a wheel: the notebooks and study files, without the runs


def is_clone(folder: Path) -> bool:
    """Whether a folder is a clone of the project."""
    return (folder / "data" / "paper" / "study.toml").exists() and (folder / "adaw").is_dir()


def project() -> Path:
    """The clone that this package runs from, or that we are in; failing both, the bundle."""
    return next(filter(is_clone, (PACKAGE.parent, Path.cwd())), BUNDLE).resolve()
