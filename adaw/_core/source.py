"""The one rule for edits: whether a function, as it is in effect, is still the one shipped.

Functions are compared by their syntax trees, so comments, docstrings, annotations and layout never
count. An edit, an override, a patch or a user's part does, in the function or in any that it calls.
`make shipped` writes the digests of the shipped functions to shipped.json.
"""

import ast
import json
import linecache
import threading
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

PACKAGE = Path(__file__).parents[1]
SHIPPED = json.loads((PACKAGE / "_core" / "shipped.json").read_text())
PARSING = threading.RLock()  # two threads in `ast` at once can crash Python (CPython gh-106905)
_WITHOUT_EFFECT = ("annotation", "returns", "kind")
_AT_IMPORT = {
    str(file): file.read_text("utf-8")
    for pattern in ("parts.py", "algorithms/*.py", "_core/*.py")
    for file in PACKAGE.glob(pattern)
}


def edits(
    entry: str, functions: Mapping[str, Any], *owners: Any, kernels: bool = False
) -> dict[str, str | None]:
    """What is no longer as an entry of shipped.json has it.

    Parameters
    ----------
    entry : str
        The entry to compare with.
    functions : mapping
        The functions to start from, by name.
    *owners
        Objects whose attributes they call, such as the search that they are methods of.
    kernels : bool
        Whether to look into compiled functions too.

    Returns
    -------
    dict
        The names that differ, with their present digests. A caller comes before what it calls.
    """
    found = digests(functions, owners, kernels)
    shipped = SHIPPED[entry]
    names = [*shipped, *(name for name in functions if "." in name[1:])]  # a method may be new
    return {name: found.get(name) for name in names if found.get(name) != shipped.get(name)}


def digests(functions: Mapping[str, Any], owners: tuple[Any, ...], kernels: bool) -> dict[str, str]:
    """A digest for each function and constant that is reached from these; see `edits`."""
    found: dict[str, str] = {}
    reached = list(functions.items())
    for name, thing in reached:  # the list grows as calls are found
        thing = getattr(thing, "func", thing)  # a partial
        if kernels:
            thing = getattr(thing, "py_func", thing)
        if name in found:
            continue
        if isinstance(thing, int | float):
            found[name] = repr(thing)
        elif hasattr(thing, "py_func"):  # plain code and its copy both call it, edited or not
            found[name] = "compiled"
        elif hasattr(thing, "__globals__") and _is_in_package(thing.__code__.co_filename):
            found[name] = digest_of(thing.__code__)
            reached += _named_by(thing, owners)
    return found


def _named_by(function: Any, owners: tuple[Any, ...]) -> Iterator[tuple[str, Any]]:
    names = function.__globals__
    for name in function.__code__.co_names:
        if name in names and not isinstance(names[name], ModuleType):
            yield name, names[name]
        for owner in owners:
            if callable(getattr(owner, name, None)):
                yield f".{name}", getattr(owner, name)


@cache
def _is_in_package(file: str) -> bool:
    return Path(file).is_relative_to(PACKAGE)


def short_digest(value: Any) -> str:
    """A digest of plain data."""
    return sha256(repr(value).encode()).hexdigest()[:12]


@cache
def tree_digest(tree: ast.AST) -> str:
    """A digest of source code without its comments, docstrings, annotations and layout."""
    return short_digest(_bare(tree, ignored="reference"))  # a front decides scores, and no run


def essence(source: str) -> Any:
    """What is left of source code without its comments, docstrings, annotations and layout."""
    return _bare(parsed(source))


def digest_of(code: CodeType) -> str:
    """A digest of a function's source or, where that is lost, of its bytecode."""
    if tree := tree_of(code):
        return tree_digest(tree)
    return short_digest(_bytecode(code))


def tree_of(code: CodeType) -> ast.AST | None:
    """The source of some code, from its file or cell as that was at first sight, or is now."""
    return _tree_of(code, code.co_filename)


@cache
def _tree_of(code: CodeType, file: str) -> ast.AST | None:
    return definition(code, _AT_IMPORT.get(file, "")) or definition(code, source_now(file))


def definition(code: CodeType, source: str) -> ast.AST | None:
    """The part of the source that compiles to this code, if any does."""
    with suppress(SyntaxError):
        tree = _definitions(source).get(_bytecode(code))
        return tree or _definitions(source, one_by_one=True).get(_bytecode(code))
    return None


def source_now(file: str) -> str:
    """The text of a module's file, or of a notebook's cell; empty if there is none."""
    linecache.checkcache(file)
    return "".join(linecache.getlines(file))


@cache
def parsed(source: str) -> ast.Module:
    """The tree of some source. Each lambda gets a line of its own, by which its code is found."""
    with PARSING:
        module = ast.parse(source)
    if "lambda" in source:
        lambdas = (node for node in ast.walk(module) if isinstance(node, ast.Lambda))
        for line, node in enumerate(lambdas, start=len(source)):
            node.lineno = line
            node.end_lineno = line + 1
    return module


@cache
def _definitions(source: str, one_by_one: bool = False) -> dict[Any, ast.AST]:
    """The functions, lambdas and classes of some source, by their bytecode.

    A notebook compiles its statements `one_by_one`, which can give other bytecode.
    """
    module = parsed(source)
    trees = {}
    for node in ast.walk(module):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            first = [*node.decorator_list, node][0]
            trees[node.name, first.lineno] = node
        elif isinstance(node, ast.Lambda):
            trees["<lambda>", node.lineno] = node  # type: ignore[assignment]
    units = [ast.Module([each], []) for each in module.body] if one_by_one else [module]
    codes = []
    with PARSING:
        for unit in units:
            codes += code_within(compile(unit, "", "exec", dont_inherit=True))
    places = {_bytecode(code): (code.co_name, code.co_firstlineno) for code in codes}
    return {key: trees[place] for key, place in places.items() if place in trees}


def code_within(code: CodeType) -> list[CodeType]:
    """Some code, and all that is defined in it."""
    codes = [code]
    for outer in codes:  # the list grows as definitions are found
        codes += [inner for inner in outer.co_consts if isinstance(inner, CodeType)]
    return codes


def _bytecode(code: Any) -> Any:
    """What code does, without its place in a file, or the flags that a profiler may change."""
    if isinstance(code, frozenset):
        return tuple(sorted(map(repr, code)))
    if not isinstance(code, CodeType):
        return repr(code)
    constants = tuple(map(_bytecode, code.co_consts))
    return code.co_qualname, code.co_code, code.co_names, code.co_varnames, constants


def _bare(node: Any, ignored: str = "") -> Any:
    """A tree without docstrings, and without the `ignored` keyword of a `Problem`.

    Empty fields go too, as versions of Python differ in them.
    """
    if isinstance(node, list):
        return [_bare(item, ignored) for item in node if not _is_docstring(item)]
    if not isinstance(node, ast.AST):
        return node
    if isinstance(node, ast.AnnAssign) and node.value:
        node = ast.Assign([node.target], node.value)
    if isinstance(node, ast.Call) and "Problem" in vars(node.func).values():
        kept = [keyword for keyword in node.keywords if keyword.arg != ignored]
        node = ast.Call(node.func, node.args, kept)
    return type(node).__name__, [
        (field, _bare(value, ignored))
        for field, value in ast.iter_fields(node)
        if value not in (None, []) and field not in _WITHOUT_EFFECT
    ]


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
