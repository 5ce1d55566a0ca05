"""What a run rests on: a digest of each definition that its algorithm or problem can reach.

The walk follows the names that code uses, through modules, classes and closures, and stops at
installed libraries. So a comment does not count, nor does a function that nothing calls. Data in a
module counts by the statements that make it. Data in a script, a notebook or an object counts by
its value, and so does what a module reads from outside. State does not count: what the code writes
to, such as a counter or a cache, and what is new at each start, such as the time.

Our own definitions count only where they are not the shipped ones, so an upgrade is no change.
"""

import __future__

import ast
import dis
import inspect
import os
import re
import sys
import sysconfig
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.util import find_spec, resolve_name
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from adaw._core.checks import Fields
from adaw._core.source import (
    PARSING,
    SHIPPED,
    code_within,
    definition,
    digest_of,
    parsed,
    short_digest,
    source_now,
    tree_digest,
    tree_of,
)

# Our modules that decide a run. The others are plumbing, or list every problem or algorithm.
OURS = re.compile(
    r"adaw\.(parts|paper\.|algorithms\.(?!_own_parts|_description)|problems\.(?!base|_answers)"
    r"|_core\.(?!accelerator|checks|compiled|identity|source|version)"
    r"|extras\.(_plus|_rivals|suites|_surrogate|_starting))"
)
LIBRARY = re.compile(rf"{re.escape(sysconfig.get_path('stdlib'))}|.*(site|dist)-packages|<frozen")
# Where methods, properties, partials, decorators, numba and our problems keep their functions.
WRAPPED = "__func__ __self__ __wrapped__ fget func args keywords py_func pyfunc fun formula".split()  # noqa: SIM905
MUTATORS = re.compile(r"(add|append|extend|pop|set)\w*|clear|discard|insert|remove|update")
# What a statement may call to give another value at each start, or to read one from outside.
VOLATILE = re.compile(
    r"(strf|c|process_)?time|perf_counter|monotonic|now|today|uuid\d|getpid|mk.temp"
)
READING = re.compile(r"open|load\w*|read\w*|genfromtxt|environ|getenv|parse_\w*args")
Statements = list[tuple[ast.stmt, CodeType]]


def fingerprint(*roots: Any) -> dict[str, str]:
    """A digest for each definition that is reached from these, and is not one that we ship.

    A root is an object, the "module:attribute" of an imported module, or a (name, value) to count.
    """
    digests = defaultdict(list)
    for name, digest in sorted(reach(*roots) - _shipped()):
        digests[name].append(digest)
    return {name: short_digest(found) for name, found in digests.items()}


def changed(was: dict[str, str], now: dict[str, str]) -> str:
    """How two fingerprints differ, in words; empty if they agree."""
    names = [name for name in was | now if was.get(name) != now.get(name)]
    if not names:
        return ""
    names.sort(key=lambda name: (name in was) != (name in now))  # an edit before what it brought
    return f"{names[0].removeprefix('__main__.')} was edited"


def is_users_module(names: Fields) -> bool:
    """Whether the module with these globals is neither ours nor an installed library."""
    if str(names.get("__name__")).partition(".")[0] == "adaw":
        return False
    if file := names.get("__file__"):
        return not LIBRARY.match(file) or names["__name__"] == "__main__"
    origin = getattr(names.get("__spec__"), "origin", None)
    return origin not in ("built-in", "frozen")


@cache
def _shipped() -> set[tuple[str, ...]]:
    return {tuple(line.rsplit(" ", 1)) for line in SHIPPED["definitions"]}


def reach(*roots: Any) -> set[tuple[str, str]]:
    """The name and digest of all that is reached from the roots of `fingerprint`."""
    walk = _Walk()
    for root in roots:
        if isinstance(root, str):
            module, _, attribute = root.partition(":")
            walk.named.add(module.partition(".")[0])
            walk.visit_name(vars(sys.modules[module]), [attribute])
        elif isinstance(root, tuple):
            walk.visit_data(root[0], root[1], by_value=True)
        else:
            walk.look(root, by_value=True)
    # Data waits until no code does, so that it is known what the code reads and writes.
    while waiting := walk.code or walk.data or walk.attributes:
        visit, *arguments = waiting.pop()
        visit(*arguments)
    return walk.found


class _Walk:
    def __init__(self) -> None:
        self.found: set[tuple[str, str]] = set()
        self.code: list[Any] = []  # the visits that are still to be made
        self.data: list[Any] = []
        self.attributes: list[Any] = []
        self.named: set[str] = set()  # packages that count even if they are installed
        self.seen: dict[Any, Any] = {}
        self.mentioned: set[str] = set()  # the names in the user's code
        self.written: set[str] = set()
        self.source = cache(source_now)

    def follows(self, names: Fields) -> bool:
        module = str(names.get("__name__"))
        is_named = module.partition(".")[0] in self.named - {"adaw", "pymoo"}
        return is_named or bool(OURS.match(module)) or is_users_module(names)

    def is_new(self, thing: Any, *key: Any) -> bool:
        key = id(thing), *key
        new = key not in self.seen
        self.seen[key] = thing  # so that its id stays its own
        return new

    def visit_name(self, names: Fields, path: Sequence[str]) -> None:
        """A global name, and the attributes that follow it."""
        name, *attributes = path
        if name.startswith("__") or name not in names:
            return
        if isinstance(names[name], ModuleType):
            self.visit_module(names[name], attributes)
        elif self.follows(names) and self.is_new(names, name):
            self.visit_global(names, name)

    def visit_global(self, names: Fields, name: str) -> None:
        label = f"{names.get('__name__')}.{name}"
        source = self.source(names.get("__file__") or "")
        if names.get("__spec__") and names["__name__"] != "__main__":
            statements = _statements(source)[name]
            by_value = not OURS.match(label)
            if statements:
                by_value = _calls(statements, READING) or all(map(_is_literal, statements))
            for statement, code in statements:
                if isinstance(statement, ast.ImportFrom):
                    self.visit_import(statement, names, name)
                else:
                    self.found.add((label, tree_digest(statement)))
                    self.code.append((self.visit_names, code, names))
        else:  # IPython keeps a notebook's cells as `In`
            sources = [source, *map(str, names.get("In", []))]
            statements = [each for text in sources for each in _statements(text)[name]]
            by_value = not statements or not all(map(_is_empty, statements))
        by_value &= not _calls(statements, VOLATILE)
        queue = self.code if callable(names[name]) else self.data
        queue.append((self.visit_data, label, names[name], by_value))

    def visit_module(self, module: Any, attributes: Sequence[str]) -> None:
        if attributes:
            self.visit_name(vars(module), attributes)
        elif self.follows(vars(module)) and self.is_new(module):  # any part of it may be used
            for name in list(vars(module)):
                self.visit_name(vars(module), [name])

    def visit_import(self, statement: ast.AST, names: Fields, name: str = "") -> None:
        """What an import binds to that name, or to any. One within a function is made now."""
        for alias in getattr(statement, "names", []):
            if name not in ("", alias.asname or alias.name):
                continue
            with suppress(Exception):  # a module that cannot be imported decides no run
                module = alias.name
                attributes = []
                if isinstance(statement, ast.ImportFrom):
                    module = "." * statement.level + (statement.module or "")
                    attributes = [alias.name]
                module = resolve_name(module, names.get("__package__"))
                spec: Any = find_spec(module.partition(".")[0])
                if module in sys.modules or not LIBRARY.match(spec.origin or ""):
                    self.visit_module(import_module(module), attributes)

    def visit_names(self, code: CodeType, names: Fields) -> None:
        for path in _global_paths(code):
            self.visit_name(names, path)

    def visit_function(self, function: FunctionType, by_value: bool) -> None:
        names = function.__globals__
        module = names.get("__name__")
        code = function.__code__
        self.visit_names(code, names)
        if OURS.match(str(module)):
            by_value = False
            self.visit_name(names, code.co_qualname.split(".")[:1])
            if self.source(code.co_filename) and not definition(
                code, self.source(code.co_filename)
            ):
                self.found.add((f"{module}.{code.co_name}", "its file has changed since"))
        else:
            self.read_users_code(code, names)
        held = dict(function.__kwdefaults__ or {})
        arguments = code.co_varnames[: code.co_argcount]
        held |= dict(zip(reversed(arguments), reversed(function.__defaults__ or ())))
        for name, cell in zip(code.co_freevars, function.__closure__ or ()):
            with suppress(ValueError):  # it is empty
                held[name] = cell.cell_contents
        for name, value in held.items():
            self.data.append((self.visit_data, f"{module}.{code.co_name}.{name}", value, by_value))

    def read_users_code(self, code: CodeType, names: Fields) -> None:
        mentioned = set(code.co_freevars)
        for inner in code_within(code):
            mentioned.update(inner.co_names)
            if inner is code or tree_of(inner):
                self.found.add((f"{names.get('__name__')}.{inner.co_name}", digest_of(inner)))
        self.mentioned |= mentioned
        tree = tree_of(code)
        if tree is None:  # without its source, any data may be state
            self.written |= mentioned
            return
        self.written |= _written(tree, with_names=False)
        for node in ast.walk(tree):
            if isinstance(node, ast.Import | ast.ImportFrom):
                self.visit_import(node, names)

    def visit_class(self, kind: type, by_value: bool) -> None:
        label = f"{kind.__module__}.{kind.__name__}"
        module = sys.modules.get(kind.__module__)
        if getattr(module, kind.__name__, None) is kind:
            self.visit_name(vars(module), [kind.__name__])
        by_value &= not OURS.match(label)
        self.visit_data(label, kind.__bases__, by_value)
        for name, member in vars(kind).items():
            # Python and dataclasses add special members, which differ between versions.
            is_written = isinstance(member, FunctionType) and tree_of(member.__code__)
            if not name.startswith("__") or (is_written and self.follows(member.__globals__)):
                self.data.append((self.visit_data, f"{label}.{name}", member, by_value))

    def visit_attribute(self, owner: type, name: str, value: Any, by_value: bool) -> None:
        if callable(value) or name in self.mentioned:
            self.visit_data(f"{owner.__module__}.{owner.__name__}.{name}", value, by_value)

    def visit_data(self, label: str, value: Any, by_value: bool) -> None:
        if label.rpartition(".")[2] in self.written and not callable(value):
            self.look(type(value), by_value)
            return
        form = self.look(value, by_value)
        if by_value or (isinstance(value, FunctionType) and is_users_module(value.__globals__)):
            self.found.add((label, short_digest(form)))

    def look(self, thing: Any, by_value: bool) -> Any:
        """What stands for a thing in a digest. The code that it holds is visited later."""
        if isinstance(thing, float):
            return f"{thing:.12g}"  # another processor may round the last digits otherwise
        if isinstance(thing, str) and os.path.isabs(thing):  # noqa: PTH117
            return "a place on this machine"
        if isinstance(thing, int | str | bytes | None):
            return thing
        if hasattr(type(thing), "__array__") and not self.follows_class(type(thing)):
            with suppress(Exception), np.errstate(over="ignore"):
                array = np.asarray(thing)
                if array.dtype.kind not in "biuf":
                    return self.look(array.tolist(), by_value)
                return short_digest(array.astype("<f4").tobytes())
        if isinstance(thing, dict | list | tuple | set | frozenset):
            return self.look_within(thing, by_value)
        is_new = self.is_new(thing, by_value)
        if isinstance(thing, ModuleType):
            self.visit_module(thing, [])
        elif isinstance(thing, FunctionType) and self.follows(thing.__globals__):
            if is_new:
                self.code.append((self.visit_function, thing, by_value))
            if not OURS.match(str(thing.__module__)):
                return thing.__module__, thing.__name__
        elif isinstance(thing, type):
            if is_new and self.follows_class(thing):
                self.code.append((self.visit_class, thing, by_value))
        elif is_new:
            return self.look_inside(thing, by_value)
        return inspect.getattr_static(thing, "__name__", 0) and str(thing.__name__)

    def follows_class(self, kind: type) -> bool:
        module = sys.modules.get(kind.__module__)
        return module is None or self.follows(vars(module))

    def look_within(self, items: Any, by_value: bool) -> Any:
        if not self.is_new(items, "open"):  # it holds itself
            return None
        members = items.items() if isinstance(items, dict) else items
        forms = [self.look(member, by_value) for member in members]
        del self.seen[id(items), "open"]
        if isinstance(items, set | frozenset):
            forms.sort(key=repr)
        return forms

    def look_inside(self, thing: Any, by_value: bool) -> Any:
        kind = type(thing)
        self.look(kind, by_value)
        own = getattr(thing, "__dict__", {})
        wrapped = [getattr(thing, n, None) for n in WRAPPED if n in own or hasattr(kind, n)]
        if OURS.match(kind.__module__):
            wrapped = wrapped or list(filter(callable, own.values()))
        elif self.follows_class(kind) or kind.__name__.endswith("Namespace"):
            for name, value in own.items():
                if not inspect.ismethoddescriptor(getattr(kind, name, None)):  # a cached property
                    self.attributes.append((self.visit_attribute, kind, name, value, by_value))
        if inspect.isbuiltin(thing) or isinstance(thing, np.ufunc):
            return thing.__name__
        return sorted({repr(self.look(each, by_value)) for each in wrapped})


@cache
def _global_paths(code: CodeType) -> list[list[str]]:
    """Each global name that the code loads, with the attributes that it then takes."""
    paths: list[list[str]] = []
    for inner in code_within(code):
        path: list[str] = []
        for step in dis.get_instructions(inner):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                path = [step.argval]
                paths.append(path)
            elif step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
                path.append(step.argval)
            elif step.opname != "EXTENDED_ARG":
                path = []
    return paths


@cache
def _statements(source: str) -> dict[str, Statements]:
    """For each global name of a module, the statements that make or change it."""
    found: dict[str, Statements] = defaultdict(list)
    try:
        body = parsed(source).body
    except SyntaxError:  # a cell that never ran
        body = []
    for statement in body:
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            names = {statement.name}
        elif isinstance(statement, ast.ImportFrom):
            names = {alias.asname or alias.name for alias in statement.names}
        elif isinstance(statement, ast.If) and "__main__" in ast.dump(statement.test):
            continue
        else:
            names = _written(statement, with_names=True)
        with PARSING:
            flags = __future__.annotations.compiler_flag
            flags |= ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
            code = compile(ast.Module([statement], []), "", "exec", flags, dont_inherit=True)
        for name in names:
            found[name].append((statement, code))
    return found


def _written(tree: Any, *, with_names: bool) -> set[str]:
    """The data that code changes. A plain assignment counts only `with_names`."""
    names: set[str] = set()
    if getattr(tree, "name", "") in ("__init__", "__post_init__"):
        return names
    for node in ast.walk(tree):
        is_stored = isinstance(getattr(node, "ctx", None), ast.Store | ast.Del)
        if isinstance(node, ast.Global | ast.Nonlocal):
            names.update(node.names)
        elif isinstance(node, ast.Name):
            if is_stored and with_names:
                names.add(node.id)
        elif is_stored or MUTATORS.fullmatch(getattr(node, "attr", "")):
            names.update(_path(node))
    return names


def _path(node: Any) -> Iterator[str]:
    """The names in a target such as a.b[i].c, from the last."""
    while isinstance(node, ast.Attribute | ast.Subscript):
        yield getattr(node, "attr", "")
        node = node.value
    yield getattr(node, "id", "")


def _calls(statements: Statements, names: re.Pattern[str]) -> bool:
    """Whether any of these that makes data uses such a name."""
    codes = (code for node, code in statements if not hasattr(node, "name"))
    return any(names.fullmatch(name) for code in codes for name in code.co_names)


def _is_literal(statement: tuple[Any, CodeType]) -> bool:
    """Whether it gives a plain value, so that another one must have been assigned since."""
    with suppress(ValueError, TypeError, AttributeError):
        ast.literal_eval(statement[0].value)
        return not _is_empty(statement)
    return False


def _is_empty(statement: tuple[Any, CodeType]) -> bool:
    """Whether it makes an empty list or dict, which can only be there to be filled."""
    value = getattr(statement[0], "value", None)
    return getattr(value, "elts", None) == [] or getattr(value, "keys", None) == []
