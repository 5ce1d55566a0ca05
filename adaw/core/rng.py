"""Random numbers for compiled code: NumPy's SFC64 stream, with its state in a plain array.

Passing a NumPy Generator into compiled code costs more than breeding and evaluating ten children.
"""

import numpy as np

from adaw.checks import Array
from adaw.core.compiled import step


def stream(seed: int | np.random.SeedSequence) -> Array:
    """The four words of state of `np.random.SFC64(seed)`."""
    return np.array(np.random.SFC64(seed).state["state"]["state"], dtype=np.uint64)


@step
def bits(state: Array) -> np.uint64:
    """The next 64 random bits."""
    a, b, c, counter = state[0], state[1], state[2], state[3]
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
