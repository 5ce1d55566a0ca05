"""An algorithm as plain values, which results, checkpoints and studies store."""

import sys
from dataclasses import asdict, fields, is_dataclass
from hashlib import sha256
from typing import Any

import numpy as np

from adaw._core.checks import Fields
from adaw._core.identity import code_digest, is_ours, name_of
from adaw._core.source import edits
from adaw.algorithms._own_parts import own_parts, part_fields

HEART = ("adaw.algorithms.adaw", "adaw.parts", "adaw._core.moead", "adaw._core.crowding")


def described(settings: Any) -> Fields:
    """See `Algorithm.describe`."""
    parts = [field.name for field in part_fields(settings)]
    values = {f.name: getattr(settings, f.name) for f in fields(settings) if f.name not in parts}
    values |= own_parts(settings)
    functions = {key: value for key, value in values.items() if callable(value)}
    description = {"name": variant_name(settings.name, functions)}
    description |= {key: plain_value(value) for key, value in values.items()}
    if "scalarise" in parts and (edited := heart_edits()):
        description["edited"] = sha256(repr(edited).encode()).hexdigest()[:12]
    if settings.revision > 1:
        description["revision"] = settings.revision
    if functions or not is_ours(type(settings)):
        description["code"] = code_digest(type(settings), *functions.values())
    return description


def heart_edits() -> dict[str, str | None]:
    """The edits to AdaW's functions and searches, and to what they call. They make it a variant."""
    functions = {}
    for module in HEART:
        for name, thing in vars(sys.modules[module]).items():
            if getattr(thing, "__module__", None) != module:
                continue
            functions[name] = thing
            if hasattr(thing, "breed"):  # a search
                functions |= {f"{name}.{key}": method for key, method in vars(thing).items()}
                functions.pop(f"{name}.__firstlineno__", None)  # layout, from Python 3.13
    return edits("AdaW", functions, kernels=True)


def variant_name(name: str, functions: Fields) -> str:
    """A name with the user's own parts, as in "adaw[scalarise=pbi]"."""
    if not functions:
        return name
    changes = ", ".join(f"{key}={name_of(function)}" for key, function in functions.items())
    return f"{name}[{changes}]"


def plain_value(value: Any) -> Any:
    """A parameter as JSON can hold it."""
    if callable(value):
        return name_of(value)
    if isinstance(value, tuple | list):
        return [plain_value(item) for item in value]
    if is_dataclass(value) and not isinstance(value, type):
        return asdict(value)
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return value
