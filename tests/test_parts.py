"""Changing AdaW: parts as keywords, overridden methods, and the accelerator's place."""

from dataclasses import dataclass

import guard
import numpy as np
import pytest
from helpers import BOUNDS, same, solutions, solve, zdt1

import adaw
from adaw import parts
from adaw._core.weights import even_weights
from adaw.algorithms import adaw as heart
from adaw.algorithms._own_parts import PARTS
from adaw.algorithms.base import Task

SMALL = {"evaluations": 900, "population": 21, "seed": 1}


def pbi(F, W, z):
    U = W / np.linalg.norm(W, axis=1, keepdims=True)
    along = ((F - z) * U).sum(axis=1)
    return along + 5 * np.linalg.norm(F - z - along[:, None] * U, axis=1)


def started(settings):
    task = Task(np.zeros(2), np.ones(2), even_weights(9, 2), 9, np.random.SeedSequence(1))
    return settings.start(task, solutions(even_weights(9, 2)))


def overriding(name, method, wrap):
    """The algorithm, with a subclass of its search in which `wrap` has changed one method."""

    class Variant(adaw.ALGORITHMS[name]):
        def start(self, task, population):
            search = super().start(task, population)
            kind = type(search)
            search.__class__ = type("Mine", (kind,), {method: wrap(getattr(kind, method))})
            return search

    return Variant()


@pytest.mark.parametrize("method", ["breed", "offer", "end_generation"])
def test_an_override_is_called_and_the_plain_path_equals_the_compiled(algorithm, method):
    calls = []

    def counting(original):
        return lambda *arguments: calls.append(1) or original(*arguments)

    variant = overriding(algorithm, method, counting)
    for problem, batch in (("DTLZ2-10", 1), (guard.PROBLEMS["constraints and integers"], 5)):
        calls.clear()
        noisy = True if method == "breed" else None  # a repeat of a user's own is never moved
        ours, theirs = (
            adaw.minimize(problem, algorithm=a, batch_size=batch, noisy=noisy, **SMALL)
            for a in (algorithm, variant)
        )
        assert same(ours, theirs) and theirs.algorithm["name"] == "Variant"
        assert len(calls) >= (875 if method in ("breed", "offer") else 42)


def test_a_patched_function_is_not_bypassed(monkeypatch):
    monkeypatch.setattr(heart, "outperforms", lambda f, violation, F, *_: np.zeros(len(F), bool))
    first, last = adaw.minimize("DTLZ2", history=999, **SMALL).history
    assert np.array_equal(first.population.X, last.population.X)


# A user's first designs are rounded, where ours give each integer the same chance.
WRAPPED = {(name, case) for name in PARTS for case in guard.PROBLEMS}
WRAPPED.remove(("initialise", "constraints and integers"))


@pytest.mark.parametrize(("name", "case"), sorted(WRAPPED))
def test_a_wrapped_default_gives_the_same_bits(name, case):
    variant = adaw.AdaW(**{name: lambda *arguments: getattr(parts, name)(*arguments)})
    options = {"noisy": True} if name == "vary" else {}  # a repeat of a user's own is never moved
    assert guard.outcome(variant, case, **options) == guard.outcome("adaw", case, **options)


@pytest.mark.parametrize("options", [{"tie_tolerance": -1}, {"replacements": 3}])
def test_the_plain_path_follows_every_parameter(options):
    options |= {"parents_first": False, "locality": 0.5, "mutation_rate": 0.5, "neighbours": 4}
    plain = adaw.AdaW(scalarise=lambda F, W, z: parts.scalarise(F, W, z), **options)
    assert same(
        *(adaw.minimize("VNT2", algorithm=a, **SMALL) for a in (plain, adaw.AdaW(**options)))
    )


def test_scalarise_decides_replacement_addition_and_deletion():
    def first_objective(F, W, z):
        assert F.shape == W.shape and z.shape == (2,)
        sizes.add(len(F))
        return F[:, 0]

    sizes = set()
    assert solve(algorithm=adaw.MOEAD(scalarise=first_objective)).population.F[:, 0].mean() < 0.01
    solve(algorithm=adaw.AdaW(scalarise=first_objective))
    assert max(sizes) > 20  # deletion compares more weights than the population has


def test_vary_gets_its_own_design_and_a_shuffled_pool_and_its_child_is_clipped():
    def far(parents, bounds, rng):
        seen.append(parents[:, 0].tolist())
        return parents[0] + [0, 9]

    seen, search = [], started(adaw.MOEAD(vary=far, neighbours=3, locality=1))
    x = search.population.X[:, 0].tolist()
    assert [search.breed(4)[0][1] for _ in range(60)] == [1] * 60
    assert all(own == x[4] and sorted(pool) == x[3:6] for own, *pool in seen)
    assert len({tuple(parents) for parents in seen}) == 6


def test_parts_work_with_constraints_workers_and_checkpoints(tmp_path):
    def careless(F, W, z):
        g = pbi(F, W, z)
        F[:] = W[:] = z[:] = np.nan
        return g

    def fun(x):
        return zdt1(x), 0.2 - x[0]

    options = {"n_constraints": 1, "workers": 3, "checkpoint": tmp_path / "j"}
    variant = adaw.AdaW(scalarise=careless)
    solve(fun, algorithm=variant, callback=lambda r: r.evaluations > 200, **options)
    resumed = solve(fun, algorithm=variant, **options)
    unbroken = solve(fun, algorithm=adaw.AdaW(scalarise=pbi), n_constraints=1, batch_size=3)
    assert resumed.feasible and same(resumed, unbroken)


@pytest.mark.parametrize(
    ("name", "wrong"),
    [
        ("scalarise", lambda F, W, z: (F - z) / W),
        ("scalarise", lambda F, W, z: F[:, 0] * np.nan),
        ("scalarise", lambda F, W, z: None),
        ("vary", lambda parents, bounds, rng: parents[:2]),
        ("vary", lambda parents, bounds, rng: parents[0] * np.nan),
        ("maintain_archive", lambda F, capacity, rng: np.arange(capacity + 1)),
        ("maintain_archive", lambda F, capacity, rng: np.arange(len(F)) < capacity),
        ("maintain_archive", lambda F, capacity, rng: [len(F)]),
        ("maintain_archive", lambda F, capacity, rng: []),
        ("undeveloped", lambda archive, population: np.arange(len(archive))),
        ("generate_weights", lambda F, z: z - F),
        ("generate_weights", lambda F, z: 0 * F),
        ("delete_weights", lambda F, W, z, size, rng: [0] * size),
        ("delete_weights", lambda F, W, z, size, rng: np.arange(size - 1)),
        ("update_due", lambda generation, generations: None),
    ],
)
def test_a_wrong_return_value_names_its_part(name, wrong):
    with pytest.raises(ValueError, match=f"^{name} must return"):
        adaw.minimize("DTLZ2", algorithm=adaw.AdaW(**{name: wrong}), **SMALL)


def test_what_would_be_ignored_is_refused():
    class Shadowed(adaw.AdaW):
        scalarise = staticmethod(pbi)

    with pytest.raises(TypeError, match=r"Shadowed\.scalarise would be ignored"):
        Shadowed()
    with pytest.raises(TypeError, match="period would be ignored"):
        type("Unannotated", (adaw.AdaW,), {"period": 0.3})()
    for base, method in ((heart.AdaWSearch, "scalarise"), (adaw.AdaW, "end_generation")):
        with pytest.raises(TypeError, match=f"Misplaced.{method} would never be called"):
            type("Misplaced", (base,), {method: pbi})
    with pytest.raises(TypeError, match="start must return a Search"):
        solve(algorithm=type("Forgetful", (adaw.AdaW,), {"start": lambda *_: None})())
    with pytest.raises(ValueError, match="period would be ignored"):
        adaw.AdaW(period=0.1, update_due=lambda generation, generations: True)
    with pytest.raises(ValueError, match=r"scalarise must be a function of \(F, W, z\)"):
        adaw.AdaW(scalarise=lambda F, W: F)
    with pytest.raises(TypeError, match="Unknown parameter of MOEAD 'undeveloped'"):
        adaw.MOEAD(undeveloped=parts.undeveloped)


def test_a_subclass_can_give_a_part_a_new_default():
    @dataclass(frozen=True, kw_only=True)
    class PBI(adaw.AdaW):
        scalarise: object = pbi

    assert same(solve(algorithm=PBI()), solve(algorithm=adaw.AdaW(scalarise=pbi)))


@pytest.mark.parametrize("built_in", [True, False])
def test_any_layout_of_weights_is_read_right_and_a_wrong_shape_refused(built_in):
    def reassigning(change):
        def wrap(end):
            def end_generation(search, children, generation):
                end(search, children, generation)
                search.assign(search.population, change(search.weights))

            return end_generation

        algorithm = overriding("adaw", "end_generation", wrap)
        problem = "DTLZ2" if built_in else adaw.Problem(zdt1, BOUNDS)
        return adaw.minimize(problem, algorithm=algorithm, **SMALL)

    assert same(reassigning(np.asfortranarray), reassigning(np.copy))
    with pytest.raises(ValueError, match=r"needs 21 .* weights of shape \(20, "):
        reassigning(lambda weights: weights[1:])


def test_an_edit_to_the_package_makes_a_variant(monkeypatch):
    assert "edited" not in adaw.AdaW().describe()
    monkeypatch.setattr(parts.undeveloped, "__code__", parts.generate_weights.__code__)
    assert "edited" in adaw.AdaW().describe()
