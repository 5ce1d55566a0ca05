"""Every algorithm still makes the runs on record."""

import guard
import numpy as np
import pytest

import adaw
from adaw import parts


@pytest.mark.parametrize("name", adaw.ALGORITHMS)
@pytest.mark.parametrize("case", guard.PROBLEMS)
def test_an_algorithm_makes_the_run_on_record(name, case):
    assert guard.as_recorded(name, name, case)


@pytest.mark.parametrize(
    ("constant", "value"),
    [
        ("search.OPTIMISM", (0.0, 1.0, 1.5)),
        ("search.BATCH", 4),
        ("search.CORNER", 1.2),
        ("model.GROWTH", 2),
        ("process.LENGTH_PRIOR", 1.4),
    ],
)
def test_the_guard_notices_a_change_to_adaw_gp(constant, value, monkeypatch):
    monkeypatch.setattr(f"adaw.extras._surrogate.{constant}", value)
    assert not all(guard.as_recorded("adaw-gp", "adaw-gp", case) for case in guard.PROBLEMS)


BROKEN = {
    "scalarise": lambda F, W, z: ((F - z) * W).max(axis=1),
    "vary": lambda parents, bounds, rng: parts.vary(parents, bounds, rng, mutation_rate=0),
    "maintain_archive": lambda F, capacity, rng: np.arange(capacity),
    "undeveloped": lambda archive, population: np.ones(len(archive), bool),
    "generate_weights": lambda F, z: parts.generate_weights(F, z - 0.001),
    "delete_weights": lambda F, W, z, size, rng: parts.maintain_archive(F, size, rng),
    "update_due": lambda generation, generations: False,
}


@pytest.mark.parametrize("part", BROKEN)
def test_the_guard_notices_a_broken_part(part):
    broken = adaw.AdaW(**{part: BROKEN[part]})
    assert not all(guard.as_recorded(broken, "adaw", case) for case in guard.PROBLEMS)
