"""Names and plain digests for a user's code, by which a result describes its algorithm."""

import inspect
import textwrap
from contextlib import suppress
from functools import partial
from hashlib import sha256
from typing import Any

from adaw._core.source import PARSING, essence


def name_of(function: Any) -> str:
    """A short name for a function, a partial or "module:function"."""
    if isinstance(function, str):
        return function.rpartition(":")[2]
    if isinstance(function, partial):
        function = function.func
    return getattr(function, "__name__", type(function).__name__).strip("<>")


def is_ours(thing: Any) -> bool:
    """Whether a function or a class is part of this package."""
    return str(getattr(thing, "__module__", "")).startswith("adaw.")


def source_of(thing: Any) -> str:
    """The source of a module, a function, a class or an object's class; empty if there is none."""
    if isinstance(thing, partial):
        thing = thing.func
    if not hasattr(thing, "__name__"):
        thing = type(thing)
    with PARSING, suppress(OSError, TypeError):
        return inspect.getsource(thing)
    return ""


def code_digest(*things: Any) -> str:
    """A digest of their source and their modules', less comments and layout.

    A script or a notebook counts for its functions only, since the rest changes from run to run.
    """
    forms = []
    for thing in things:
        if is_ours(thing):
            continue
        module = inspect.getmodule(getattr(thing, "func", thing))
        if module and module.__name__ != "__main__":
            thing = module
        try:
            forms.append(essence(textwrap.dedent(source_of(thing))))
        except SyntaxError:  # a lambda, within part of a statement
            forms.append(source_of(thing))
    return sha256(repr(forms).encode()).hexdigest()[:12]
