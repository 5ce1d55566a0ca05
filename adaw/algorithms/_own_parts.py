"""Parts that are the user's own: the keywords that take them, and checks of what they return."""

import inspect
from collections.abc import Iterable, Sequence
from dataclasses import MISSING, field, fields
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from adaw import parts
from adaw._core.checks import AnyFunction, Array, Fields
from adaw._core.weights import FLOOR
from adaw.parts import Part


def part(default: Part, takes: Sequence[str] = ()) -> Any:
    """A setting that is a function. Its default `takes` those other settings as keywords."""
    return field(default=default, metadata={"takes": takes}, repr=False)


def part_fields(settings: Any) -> list[Any]:
    """Each part as `part` last declared it. A subclass's plain new default is the user's own."""
    found: Fields = {}
    for kind in reversed(type(settings).__mro__):
        declared = vars(kind).get("__dataclass_fields__", {})
        found |= {name: f for name, f in declared.items() if "takes" in f.metadata}
    return [found[name] for name in _CHECKS if name in found]


def assigned_parts() -> dict[str, Part]:
    """What a program has put in the place of defaults, as by ``adaw.parts.vary = mine``."""
    found = {name: getattr(parts, name) for name in _CHECKS if name in PARTS}
    return {name: f for name, f in found.items() if not _is_default(name, f)}


def _is_default(name: str, function: Part) -> bool:
    home = getattr(function, "__globals__", {}).get("__name__", "")  # a wrapper has its own
    is_ours = home.startswith("adaw.") and function.__module__ == parts.__name__
    return is_ours and function.__name__ == name


def _in_effect(settings: Any, f: Any) -> Part:
    """A part's function. A default is looked up now, since it may have been replaced."""
    function = getattr(settings, f.name)
    if function is f.default and _is_default(f.name, function):
        return getattr(parts, f.name)
    return function


def own_parts(settings: Any) -> dict[str, Part]:
    """The parts that are not the defaults."""
    own = {}
    for f in part_fields(settings):
        function = _in_effect(settings, f)
        was_reloaded = _is_default(f.name, function) and _is_default(f.name, f.default)
        if function is not f.default and not was_reloaded:
            own[f.name] = function
    return own


def check_parts(settings: Any) -> None:
    """Refuse a part that could not be called, and any setting that would be ignored."""
    kind = type(settings)
    defaults = {f.name: f.default for f in fields(settings)}
    for name, default in defaults.items():
        shadow = getattr(kind, name, default)
        if default is MISSING or shadow is default or inspect.ismemberdescriptor(shadow):
            continue
        raise TypeError(
            f"{kind.__name__}.{name} would be ignored. Pass {name}= as a keyword, "
            "or annotate it in a class marked @dataclass(frozen=True, kw_only=True)."
        )
    own = own_parts(settings)
    for f in part_fields(settings):
        if f.name in own:
            _check_signature(f.name, own[f.name], f.default)
            for key in f.metadata["takes"]:
                if not callable(defaults[key]) and getattr(settings, key) != defaults[key]:
                    raise ValueError(f"{key} would be ignored: only the default {f.name} reads it.")


def _check_signature(name: str, function: Part, default: Part) -> None:
    wanted = inspect.signature(default).parameters.values()
    arguments = [p.name for p in wanted if p.default is p.empty and p.kind != p.VAR_KEYWORD]
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        raise ValueError(
            f"{name} must be a function of ({', '.join(arguments)}), not {function!r}."
        ) from None
    except ValueError:  # it has no signature to show
        pass


def refuse_unused(kind: type, names: Iterable[str], advice: str) -> None:
    """Refuse methods with these names, which nothing would call, unless the class itself does."""
    codes = [method.__code__ for method in vars(kind).values() if hasattr(method, "__code__")]
    for name in vars(kind).keys() & names:
        if not any(name in code.co_names for code in codes):
            raise TypeError(f"{kind.__name__}.{name} would never be called. {advice}")


def ready_parts(settings: Any) -> SimpleNamespace:
    """The parts as a search calls them: defaults with their settings, the user's with checks."""
    own = own_parts(settings)
    if own:  # one may have been assigned since the settings were made
        check_parts(settings)
    ready = {}
    for f in part_fields(settings):
        function = _in_effect(settings, f)
        if f.name in own:
            ready[f.name] = partial(_checked_call, f.name, function)
        else:
            taken = {key: ready.get(key, getattr(settings, key)) for key in f.metadata["takes"]}
            ready[f.name] = partial(function, **taken)
    return SimpleNamespace(**ready)


def _checked_call(name: str, function: Part, *arguments: Any) -> Any:
    """Call a part on its own copies of the arrays, and check its answer."""
    copies = [a.copy() if isinstance(a, np.ndarray) else a for a in arguments]
    try:
        answer = function(*copies)
    except Exception as error:
        error.add_note(f"It was raised in your {name}.")
        raise
    return checked_answer(name, answer, *arguments)


def checked_answer(name: str, answer: Any, *arguments: Any) -> Any:
    """What the part of that name returned for these arguments, as an array that is fit to use."""
    try:
        return _CHECKS[name](answer, *arguments)
    except ValueError as error:
        given = f"{answer!r:.80}"
        if isinstance(answer, np.ndarray):
            given = f"{np.array2string(answer, threshold=6, edgeitems=2)} of shape {answer.shape}"
        raise ValueError(f"{name} must return {error}, but gave {given}.") from None


def _array(answer: Any, kinds: str, shape: tuple[int, ...] | None, wanted: str) -> Array:
    """The answer as an array of one of NumPy's `kinds`; for no `shape`, a vector of any length."""
    try:
        array = np.array(answer, order="C")
    except (TypeError, ValueError):
        raise ValueError(wanted) from None
    if shape is None:
        shape = (array.size,)
    fits = array.shape == shape and array.dtype.kind in kinds
    if not fits or np.count_nonzero(np.isfinite(array)) < array.size:  # quicker than `all`
        raise ValueError(wanted)
    return array


def _values(answer: Any, F: Array, *_: Any) -> Array:
    wanted = f"{len(F)} finite values, one for each row"
    return _array(answer, "fiu", (len(F),), wanted).astype(float, copy=False)


def _designs(answer: Any, size: int, bounds: Array, _rng: Any) -> Array:
    wanted = f"{size} designs within the bounds, each a row of {len(bounds)} numbers"
    X = _array(answer, "fiub", (size, len(bounds)), wanted)
    if (bounds[:, 0] > X).any() or (bounds[:, 1] < X).any():
        raise ValueError(wanted)
    return X.astype(float) + 0.0


def _child(answer: Any, bounds: Array) -> Array:
    child = _array(answer, "fiub", (len(bounds),), f"one child of {len(bounds)} finite numbers")
    return np.minimum(np.maximum(child, bounds[:, 0]), bounds[:, 1]) + 0.0


def _indices(answer: Any, rows: int, fewest: int, most: int) -> Array:
    wanted = f"{most} distinct whole indices from 0 to {rows - 1}"
    if fewest < most:
        wanted = f"{fewest} to {wanted}"
    kept = _array(answer, "iu", None, wanted)
    distinct = len(np.unique(kept)) == len(kept)
    if not (distinct and fewest <= len(kept) <= most and kept.min() >= 0 and kept.max() < rows):
        raise ValueError(wanted)
    return kept


def _mask(answer: Any, archive: Array, *_: Any) -> Array:
    return _array(answer, "b", (len(archive),), f"True or False for each of {len(archive)} rows")


def _weights(answer: Any, F: Array, *_: Any) -> Array:
    wanted = f"finite, non-negative weights of shape {F.shape}, no row all zero"
    W = _array(answer, "fiu", F.shape, wanted)
    if W.min() < 0 or not W.any(axis=1).all():
        raise ValueError(wanted)
    return np.where(W > 0, W, FLOOR).astype(float)


_CHECKS: dict[str, AnyFunction] = {  # in the order in which a variant's name lists its parts
    "initialise": _designs,
    "scalarise": _values,
    "breed": _child,
    "vary": lambda answer, parents, bounds, rng: _child(answer, bounds),
    "maintain_archive": lambda answer, F, capacity, rng: _indices(answer, len(F), 1, capacity),
    "undeveloped": _mask,
    "generate_weights": _weights,
    "delete_weights": lambda answer, F, W, z, size, rng: _indices(answer, len(F), size, size),
    "update_due": lambda answer, *_: bool(_array(answer, "b", (), "True or False")),
}
PARTS = _CHECKS.keys() - {"breed"}
