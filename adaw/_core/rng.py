"""Random numbers for compiled code: NumPy's SFC64 stream, with its state in a plain array.

Passing a NumPy Generator into compiled code costs more than breeding and evaluating ten children.
"""

import ctypes
from typing import Any

import numpy as np

from adaw._core.checks import Array
from adaw._core.compiled import step

_Words = ctypes.c_uint64 * 4


def stream(rng: np.random.Generator) -> Array:
    """Four words of state. An SFC64 generator shares its own: a draw from either moves both."""
    if not isinstance(rng.bit_generator, np.random.SFC64):
        return rng.integers(2**64, size=4, dtype=np.uint64)
    words: Any = _Words.from_address(rng.bit_generator.ctypes.state_address)
    words.owner = rng
    return np.frombuffer(words, np.uint64)


@step
def bits(state: Array) -> np.uint64:
    """The next 64 random bits."""
    a = state[0]
    b = state[1]
    c = state[2]
    counter = state[3]
    result = a + b + counter
    state[0] = b ^ (b >> np.uint64(11))
    state[1] = c + (c << np.uint64(3))
    state[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + result
    state[3] = counter + np.uint64(1)
    return result


@step
def uniform(state: Array) -> float:
    """A draw from [0, 1)."""
    return float(np.int64(bits(state) >> np.uint64(11))) * 2.0**-53


@step
def below(state: Array, n: int) -> int:
    """A draw from 0 ... n - 1."""
    return int(uniform(state) * n)
