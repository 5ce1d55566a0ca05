"""Record the package's functions as the shipped ones, and its notebooks: `make shipped`.

Do so after an edit that keeps every bit, or that you have repeated in the compiled copy.
"""

import json
import pkgutil
from importlib import import_module
from unittest.mock import patch

import guard

import adaw
from adaw._commands import reproduce
from adaw._core import source
from adaw._shared import fingerprint
from adaw._shared.resources import project
from adaw.report._notebooks import PLACES, code_checksum, parameters_of, read_notebook
from adaw.study._lookup import built_in_definition

RECORD = source.PACKAGE / "_core" / "shipped.json"


def present():
    """The digests of all that short runs of the algorithms ask about."""
    found = {}

    def noting(entry, functions, *owners, kernels=False):
        digests = source.digests(functions, owners, kernels)
        assert found.setdefault(entry, digests) == digests, f"two searches share {entry!r}"
        return {}

    with (
        patch("adaw._core.accelerator.edits", noting),
        patch("adaw.algorithms._description.edits", noting),
        patch("adaw.extras._driver.evaluating.loop.edits", noting),
        patch("adaw.algorithms._stepping.edits", noting),
        patch("adaw.extras._driver.run.run.edits", noting),
    ):
        for name in adaw.ALGORITHMS:
            if name not in ("adaw-gp", "auto"):
                adaw.minimize("DTLZ2", algorithm=name, evaluations=400, population=10, seed=1)
        adaw.minimize("DTLZ2", evaluations=20, population=10, record=True)
    return dict(sorted(found.items())) | {"definitions": definitions()}


def definitions():
    """All that a fingerprint can reach of the package's own."""
    modules = [module.name for module in pkgutil.walk_packages(adaw.__path__, "adaw.")]
    roots = [import_module(name) for name in modules if fingerprint.OURS.match(name)]
    roots += [built_in_definition(name) for name in adaw.PROBLEMS]
    return sorted(map(" ".join, fingerprint.reach(*roots)))


def notebooks():
    """What the pipeline passes to each notebook, and the checksum of its code."""
    found = {}
    for name in reproduce.NOTEBOOKS:
        notebook = read_notebook(project() / "notebooks" / f"{name}.ipynb")
        parameters = {k: v for k, v in parameters_of(notebook).items() if k not in PLACES}
        found[name] = {"parameters": parameters, "code": code_checksum(notebook)}
    return found


if __name__ == "__main__":
    record = present()
    # An edit that changes runs stays an edit, which studies refuse and tables name.
    guarded = [(name, case) for name in adaw.ALGORITHMS for case in guard.PROBLEMS]
    if changed := [name for name, case in guarded if not guard.as_recorded(name, name, case)]:
        print(f"{changed[0]} gives other runs than tests/data/guard.json, so it counts as edited.")
        record |= {key: source.SHIPPED[key] for key in ("AdaW", "definitions")}
    RECORD.write_text(json.dumps(record, indent=1) + "\n")
    reproduce.RECORD.write_text(json.dumps(notebooks(), indent=1) + "\n")
