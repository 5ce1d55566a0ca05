"""Comparing what a checkpoint or a study stored with what is wanted now."""

import math
import platform
import sys
from functools import cache
from hashlib import sha256
from importlib.metadata import version

import numpy as np
from llvmlite import binding

from adaw._core.checks import Fields
from adaw._core.compiled import INTERPRETED
from adaw._core.version import __version__

DIGESTS = ("code", "edited")  # the keys of a variant's description that are not settings
EDITED = "the algorithm's code is another, or was edited"


def differences(stored: Fields, wanted: Fields) -> str:
    """How stored settings differ from the wanted ones, in words; empty if they agree."""
    found = []
    for key in stored | wanted:
        was = stored.get(key)
        now = wanted.get(key)
        if isinstance(was, dict) and isinstance(now, dict):
            found.append(differences(was, now))
        elif was != now:
            found.append(f"{key} was {was!r:.60}, now {now!r:.60}")
    return "; ".join(filter(None, found))


def digests_from(wanted: Fields, stored: Fields) -> Fields:
    """A stored description of an algorithm, with the wanted one's digests in place of its own."""
    settings = {key: value for key, value in stored.items() if key not in DIGESTS}
    return settings | {key: wanted[key] for key in DIGESTS if key in wanted}


def is_variant(*descriptions: Fields) -> bool:
    """Whether any of these algorithms takes a user's code, or an edit to ours."""
    return any(key in description for description in descriptions for key in DIGESTS)


@cache
def environment() -> dict[str, str]:
    """Our version, and all that may change a seed's bits: libraries, system and processor."""
    found = {
        "adaw": __version__,
        "python": "{}.{}".format(*sys.version_info),
        "numpy": version("numpy"),
        "numba": version("numba"),
        "platform": " ".join([platform.system(), platform.machine(), *platform.libc_ver()]).strip(),
        "processor": binding.get_host_cpu_name(),
        "arithmetic": _arithmetic(),
    }
    if INTERPRETED:
        found["compiled"] = "no"
    return found


def _arithmetic() -> str:
    """A digest of how the maths library, NumPy and its BLAS round, sort and draw here."""
    rng = np.random.default_rng(0)
    x = 4 * rng.random(20_000)
    results = [x, rng.normal(size=99), np.argsort(x.round(1)), x.sum()]
    for name in ("sin", "cos", "exp", "log"):
        results += [getattr(np, name)(x), list(map(getattr(math, name), x))]
    results += [x**0.37, [value**0.37 for value in x.tolist()]]
    for n in (3, 5, 10, 30):
        A = x[: n * n].reshape(n, n)
        results += [A @ A, A @ A[0], np.linalg.solve(A, A[0]), np.linalg.qr(A)[0]]
    return sha256(np.hstack(list(map(np.ravel, results))).tobytes()).hexdigest()[:12]


def same_arithmetic(a: Fields, b: Fields) -> bool:
    """Whether two environments are seen to round alike or, before 2.0.0, have the same names."""
    keys = ["arithmetic", "compiled"]
    if "arithmetic" not in a.keys() & b.keys():
        keys = ["platform", "processor", "compiled"]
    return all(a.get(key) == b.get(key) for key in keys)


def same_platform(a: Fields, b: Fields) -> bool:
    """Whether two environments must give the same bits. Our own version is no excuse."""
    return {**a, "adaw": ""} == {**b, "adaw": ""}
