"""Signatures and flags as plain data, to compare with those in tests/data/released."""

import argparse
import dataclasses
import inspect
import re
from pathlib import Path

RELEASED = Path(__file__).parent / "data" / "released"
BLOCK = re.compile(r"```(python|toml)\n(.*?)```", re.DOTALL)
# The other methods of a search were between it and the driver.
OF_A_SEARCH = {"breed", "offer", "end_generation", "outcome", "pool", "assign"}
OF_A_SEARCH |= {"update_weights", "contenders", "mating_ranks", "population", "children"}


def parameters(function):
    """Each parameter's name, kind and default. A default that is code is given by its name."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else _default(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def _default(value):
    return getattr(value, "__name__", None) or repr(value)


def described(thing):
    """The ways to use a function, a class or a table of names. Anything else need only exist."""
    if inspect.isclass(thing):
        members = [name for name in dir(thing) if name[0] != "_" and not hasattr(tuple, name)]
        if hasattr(thing, "end_generation"):
            members = sorted(OF_A_SEARCH.intersection(members))
        methods = [name for name in members if inspect.isroutine(getattr(thing, name))]
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else []
        constructor = thing if issubclass(thing, tuple) else thing.__init__
        return {
            "members": sorted({*members, *(field.name for field in fields)}),
            "calls": {
                "": parameters(constructor),
                **{name: parameters(getattr(thing, name)) for name in methods if _has(thing, name)},
            },
        }
    if callable(thing) and not inspect.isbuiltin(thing):
        return {"calls": {"": parameters(thing)}}
    return {"members": list(map(str, thing))} if hasattr(thing, "keys") else {}


def _has(kind, name):
    return callable(getattr(kind, name))  # a cached property is a routine, but is not called


def commands():
    """For each command, its arguments by their flags, with how many values each takes."""
    from adaw._commands.cli import _parser

    top = _parser()
    choices = next(a for a in top._actions if isinstance(a, argparse._SubParsersAction)).choices
    return {
        name: {
            flag: [action.nargs, action.required]
            for action in parser._actions
            for flag in action.option_strings or [action.dest]
        }
        for name, parser in {"": top, **choices}.items()
    }
