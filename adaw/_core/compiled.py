"""How the hot loops are compiled and cached, and how they call a compiled objective.

`fastmath` stays off throughout: it would let a seed give different bits on different processors.
Speed comes partly from numba's internals, here and in tiles.py, so pyproject.toml caps its version.
With NUMBA_DISABLE_JIT, plain functions stand in for the intrinsics.
"""

import re
import sys
from collections.abc import Callable
from functools import cache, partial
from hashlib import sha256
from typing import Any

import numba.extending
import numpy as np
from llvmlite import ir
from numba.core import event

from adaw._core.checks import AnyFunction, Array, Function
from adaw._core.source import PACKAGE

NOTICE = "adaw: compiling with numba, which takes some seconds. Later runs reuse the result."
_VECTOR = numba.float64[::1]
_entries: dict[Any, Callable[..., None]] = {}
INTERPRETED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]


@cache
def _fingerprint(module: str) -> str:
    """A digest of the source of one of our modules, and of each of ours that it imports."""
    modules = [module]
    for name in modules:  # the list grows as imports are found
        for imported in re.findall(r"(?m)^from (adaw\.[\w.]+) import", _source(name)):
            if imported not in modules:
                modules.append(imported)
    return sha256("".join(map(_source, modules)).encode()).hexdigest()[:12]


@cache
def _source(module: str) -> str:
    path = PACKAGE.parent.joinpath(*module.split("."))
    if path.is_dir():
        path /= "__init__"
    return path.with_suffix(".py").read_text("utf-8")


def _cached(decorator: Any, function: Any, **options: Any) -> Any:
    """Compile a function, and keep the result on disk if it is one of ours."""
    if INTERPRETED:  # as in compiled code, integers wrap and floats overflow in silence
        interpreted = np.errstate(all="ignore")(function)
        interpreted.py_func = function
        return interpreted
    # numba notices edits to a function's own file only, and would keep a stale copy of a callee
    # from another. It names cache files after __qualname__, so the fingerprint goes there.
    # We cannot vouch so for a user's function, which is therefore compiled in every process.
    name = function.__qualname__
    if str(function.__module__).startswith("adaw."):
        function.__qualname__ += f"_{_fingerprint(function.__module__)}"
        options["cache"] = True
    try:
        return decorator(error_model="numpy", **options)(function)
    except RuntimeError:  # no folder is writable: compile in every process
        return decorator(error_model="numpy", **options | {"cache": False})(function)
    finally:
        function.__qualname__ = name


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return _cached(numba.njit, function, _nrt=True, no_cfunc_wrapper=True)


def step(function: Function) -> Function:
    """Compile a function that allocates nothing, and so can skip reference counting."""
    return _cached(numba.njit, function, _nrt=False, no_cfunc_wrapper=True, forceinline=True)


def intrinsic(llvm: AnyFunction) -> Callable[..., AnyFunction]:
    """Replace a plain function, for compiled callers, by LLVM instructions that do the same."""
    if INTERPRETED:
        return kernel
    return lambda plain: numba.extending.intrinsic(llvm)


def bound(function: Any, *state: Any, ints: int) -> Callable[..., None]:
    """A compiled function with its `state` filled in, awaiting that many integers.

    Types are checked here, once, which is dearer than breeding a child.
    """
    key = function, ints, _layout(state)
    if key not in _entries:
        arguments = (*state, *[0] * ints)
        _entries[key] = function.compile(tuple(map(numba.typeof, arguments)))
    return partial(_entries[key], *state)


def _layout(value: Any) -> Any:
    """All that numba's type depends on, and quicker to find."""
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.num
    if isinstance(value, tuple):
        return type(value), *map(_layout, value)
    return type(value)


@cache
def _as_c_function(objective: Callable[..., None], _edition: str) -> Any:
    signature = numba.void(_VECTOR, _VECTOR)
    return _cached(lambda **options: numba.cfunc(signature, **options), objective)


def address_of(objective: Callable[..., None], edition: str = "") -> Any:
    """Compile `objective(x, f)`, anew for each `edition`, and return its address, for `call`.

    An address is a plain integer, so one cached sweep serves every problem. Without compiling,
    it is the function itself.
    """
    function = _as_c_function(objective, edition)
    if INTERPRETED:
        return function
    return function.address


def _llvm_call(_typing: Any, address: Any, x: Any, f: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        vector = context.get_value_type(_VECTOR)
        pointer = ir.FunctionType(ir.VoidType(), [vector, vector]).as_pointer()
        builder.call(builder.inttoptr(arguments[0], pointer), arguments[1:])
        return context.get_dummy_value()

    return numba.void(numba.int64, _VECTOR, _VECTOR), generate


@intrinsic(_llvm_call)
def call(address: Any, x: Array, f: Array) -> None:
    """In compiled code, run the objective at `address` on x, filling f."""
    address(x, f)


class _Notice(event.Listener):
    """Explains the pause of a first call. numba sends this event on cache misses only."""

    shown = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("adaw.") and not self.shown:
            self.shown = True
            print(NOTICE, file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())
