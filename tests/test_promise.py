"""A program that follows the last release's manual still works.

tests/data/released/ has that manual's examples, names and commands.
"""

import json
import pkgutil

import promise
import pytest
from helpers import run_examples

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
WITHDRAWN = ("site", "benchmark")  # the changelog says what to run in their place


def recorded(section):
    return json.loads((promise.RELEASED / "b21e922" / f"{section}.json").read_text())


def broken_calls(then, now):
    """What a call that fitted the parameters `then` could trip over `now`."""
    today = {name: (kind, default) for name, kind, default in now}
    for position, (name, kind, default) in enumerate(then):
        if name not in today:
            yield f"{name} is gone"
        elif kind in POSITIONAL and now[position : position + 1] != [[name, kind, today[name][1]]]:
            yield f"{name} has moved"
        elif default not in (None, today[name][1]):
            yield f"{name} has another default"
    for name in today.keys() - {name for name, _, _ in then}:
        if today[name][1] is None and not today[name][0].startswith("VAR"):
            yield f"{name} is new, and needed"


def broken_uses(then, now):
    yield from (
        f"{name} is gone" for name in {*then.get("members", [])} - {*now.get("members", [])}
    )
    for method, parameters in then.get("calls", {}).items():
        for fault in broken_calls(parameters, now.get("calls", {}).get(method, [])):
            yield f"in {method}(), {fault}"


def test_every_documented_name_takes_what_it_took():
    faults = [
        f"{name}: {fault}"
        for name, then in recorded("names").items()
        for fault in broken_uses(then, promise.described(pkgutil.resolve_name(name)))
    ]
    assert faults == []


def needed(flags):
    """Versions of argparse differ on whether any number of values is "required"."""
    return {flag for flag, (count, required) in flags.items() if required and count != "*"}


def test_every_command_takes_what_it_took():
    today = promise.commands()
    for command, flags in recorded("commands").items():
        if command not in WITHDRAWN:
            assert all(today[command][flag][0] == count for flag, (count, _) in flags.items())
            assert needed(today[command]) <= needed(flags)


@pytest.mark.parametrize(
    "page", sorted(promise.RELEASED.glob("*/*.txt")), ids=lambda p: f"{p.parent.name}/{p.stem}"
)
def test_the_manuals_examples_still_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(page)


@pytest.mark.parametrize(
    ("changed", "fault"),
    [
        (lambda a, c=1, *, d=2: 0, "b is gone"),
        (lambda b, a, c=1, *, d=2: 0, "a has moved"),
        (lambda a, b, *, c=1, d=2: 0, "c has moved"),
        (lambda a, b, c=1, *, d=3: 0, "d has another default"),
        (lambda a, b, c=1, *, d=2, e: 0, "e is new, and needed"),
        (lambda a, b=0, c=1, d=2, e=3: 0, None),
    ],
)
def test_a_changed_signature_is_noticed(changed, fault):
    then = promise.parameters(lambda a, b, c=1, *, d=2: 0)
    assert next(broken_calls(then, promise.parameters(changed)), None) == fault
