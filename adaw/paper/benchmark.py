"""Speed, as ratios to pygmo and pymoo in one run. notebooks/08-speed.ipynb shows the stored one."""

import cProfile
import json
import math
import os
import pstats
import subprocess
import sys
import tempfile
import threading
import time
import tracemalloc
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from adaw._core.checks import AnyFunction, Array, Fields, optional
from adaw._core.weights import even_weights
from adaw._shared.files import write_atomic
from adaw._shared.resources import project
from adaw._shared.stored import environment
from adaw.algorithms._protocol import default_evaluations, default_population
from adaw.algorithms.adaw import AdaW
from adaw.extras._driver.minimize import minimize
from adaw.extras._driver.optimizer import Optimizer
from adaw.problems import get_problem
from adaw.study._lookup import find_algorithm
from adaw.study._pipeline import say, update
from adaw.study._spec import read_study

PROBLEMS = ("ZDT3", "DTLZ2", "DTLZ2-10")
RIVALS = ("nsga2", "rvea-igng", "ar-moea")
COMPARISONS = (
    ("moead", "pygmo"),
    ("adaw", "pygmo"),
    ("adaw-plus", "adaw"),
    ("adaw, Python objective", "pygmo, Python objective"),
    *[(f"pymoo {name}", name) for name in ("nsga3", "rvea", "moead")],
    ("adaw, NumPy scalarise", "pymoo moead"),
    ("adaw in pymoo", "pymoo moead"),
    *[(name, "adaw") for name in RIVALS],
)
# The repeats of those whose runs take ten to a hundred times as long as the others'.
SLOW = {
    "pymoo nsga3": 2,
    "pymoo rvea": 2,
    "pymoo moead": 1,
    "adaw, NumPy scalarise": 1,
    "adaw in pymoo": 2,
}
solve = partial(minimize, progress=False)


def measure(out: Path, repeats: int = 9) -> None:
    """Run every measurement, in about a quarter of an hour, and write them as JSON."""
    optional("pygmo", "benchmark")
    found = {
        "format": "adaw-benchmark",
        "version": 1,
        "environment": environment() | {name: version(name) for name in ("pygmo", "pymoo")},
        "cores": os.cpu_count(),
    }
    parts = {
        "pairs": pairs(repeats),
        "profile": profile(),
        "growth": growth(),
        "record": record(),
        "start": start(),
        "workers": workers(),
        "paper": paper(),
    }
    for name, rows in parts.items():
        say(f"Measuring: {name}")
        found[name] = list(rows)
    write_atomic(out, json.dumps(found, indent=1) + "\n")


def cpu_seconds(work: AnyFunction) -> float:
    """The CPU time that a call takes."""
    before = time.process_time()
    work()
    return round(time.process_time() - before, 5)


def python_zdt3(x: Array) -> list[float]:
    """ZDT3 as a user would write it."""
    first, *rest = x.tolist()
    g = 1 + 9 * sum(rest) / len(rest)
    return [first, g * (1 - math.sqrt(first / g) - first / g * math.sin(10 * math.pi * first))]


def python_dtlz2(m: int, x: Array) -> list[float]:
    """DTLZ2 as a user would write it."""
    values = x.tolist()
    f = []
    radius: float = 1 + sum((value - 0.5) ** 2 for value in values[m - 1 :])
    for value in values[: m - 1]:
        f.append(radius * math.sin(value * math.pi / 2))
        radius *= math.cos(value * math.pi / 2)
    return [radius, *reversed(f)]


def contenders(name: str) -> dict[str, AnyFunction]:
    """Runs of equal population, neighbourhood and budget, each a function of the keyword `seed`."""
    pygmo = optional("pygmo", "benchmark")
    problem = get_problem(name)
    m = len(problem.signs)
    n = problem.n_var
    size = default_population(m)
    budget = default_evaluations(m)
    python = python_zdt3 if name == "ZDT3" else partial(python_dtlz2, m)

    class ForPygmo:
        fitness = staticmethod(python)
        get_nobj = staticmethod(lambda: m)
        get_bounds = staticmethod(lambda: ([0] * n, [1] * n))

    def with_pygmo(target: Any, seed: int) -> None:
        moead = pygmo.moead(gen=round(budget / size) - 1, neighbours=size // 10, seed=seed)
        pygmo.algorithm(moead).evolve(pygmo.population(target, size, seed=seed))

    def with_pymoo(kind: str, seed: int, **options: Any) -> None:
        make = optional("pymoo.problems", "benchmark").get_problem
        target = make("zdt3") if name == "ZDT3" else make("dtlz2", n_var=n, n_obj=m)
        found: Any = find_algorithm(kind, {}, Path())
        algorithm = found.args[0](even_weights(size, m), **options)
        run = optional("pymoo.optimize", "benchmark").minimize
        run(target, algorithm, ("n_eval", budget), seed=seed)

    ours = partial(solve, problem)
    return {
        "pygmo": partial(with_pygmo, pygmo.zdt(3, n) if name == "ZDT3" else pygmo.dtlz(2, n, m)),
        **{
            a: partial(ours, algorithm=a)
            for a in ("moead", "adaw", "adaw-plus", "nsga3", "rvea", *RIVALS)
        },
        "adaw, NumPy scalarise": partial(
            ours, algorithm=AdaW(scalarise=lambda F, W, z: ((F - z) / W).max(axis=1))
        ),
        "pygmo, Python objective": partial(with_pygmo, ForPygmo()),
        "adaw, Python objective": partial(solve, python, problem.bounds),
        "pymoo nsga3": partial(with_pymoo, "pymoo:NSGA3"),
        "pymoo rvea": partial(with_pymoo, "pymoo:RVEA"),
        "pymoo moead": partial(with_pymoo, "pymoo:MOEAD", n_neighbors=size // 10),
        "adaw in pymoo": partial(with_pymoo, "adaw.extras.pymoo:AdaW"),
    }


def pairs(repeats: int) -> Iterator[Fields]:
    """CPU seconds. The contenders take turns, so that each repeat finds the machine alike."""
    for name in PROBLEMS:
        runs = contenders(name)
        for seed in range(repeats + 1):  # the first round only warms the caches
            for who, run in runs.items():
                if who not in SLOW or 1 <= seed <= SLOW[who]:
                    seconds = cpu_seconds(partial(run, seed=seed))
                    if seed:
                        yield {"problem": name, "who": who, "repeat": seed, "seconds": seconds}


def ratios(measured: list[Fields]) -> pd.DataFrame:
    """From `pairs`: median ratios of CPU time within a repeat, and their geometric means."""
    seconds = pd.DataFrame(measured).pivot(index=["problem", "repeat"], columns="who")["seconds"]
    rows = {
        f"{a} / {b}": (seconds[a] / seconds[b]).groupby("problem").median()
        for a, b in COMPARISONS
        if a in seconds
    }
    table = pd.DataFrame(rows).T[list(PROBLEMS)].rename_axis("time of ... over ...")
    table["geometric mean"] = table.prod(axis=1) ** (1 / len(PROBLEMS))
    return table


def profile() -> Iterator[Fields]:
    """The share of an AdaW run that each part takes."""
    keys = {
        "sweep": "sweep",
        "nondominated": "nondominated",
        "least_crowded": "thin",
        "update_weights": "update_weights",
    }
    for name in PROBLEMS:
        with cProfile.Profile() as profiler:
            for seed in range(3):
                solve(name, seed=seed)
        stats: Any = pstats.Stats(profiler)
        seconds = {function: times[3] for (_, _, function), times in stats.stats.items()}
        row = {key: round(seconds[function] / stats.total_tt, 3) for function, key in keys.items()}
        yield {"problem": name, **row}


def growth() -> Iterator[Fields]:
    """AdaW on DTLZ2 with one size raised at a time: CPU seconds, and peak megabytes allocated."""

    def cost(
        case: str, population: int = 105, evaluations: int = 30_000, n_var: int = 12, n_obj: int = 3
    ) -> Fields:
        problem = get_problem("DTLZ2", n_obj=n_obj, n_var=n_var)
        run = partial(solve, problem, seed=1, population=population, evaluations=evaluations)
        return _cost(case, run)

    yield cost("the paper's protocol")
    yield cost("10 × budget", evaluations=300_000)
    yield cost("10 × population, as many generations", population=1050, evaluations=300_000)
    yield cost("10 × variables", n_var=120)
    yield cost("20 objectives", n_obj=20, n_var=29)


def _cost(case: str, run: AnyFunction) -> Fields:
    seconds = min(cpu_seconds(run) for _ in range(3))
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return {"case": case, "seconds": seconds, "megabytes": round(peak, 2)}


def record() -> Iterator[Fields]:
    """The same for a Python function, whose evaluations are kept, and for telling one by one."""

    def with_front(evaluations: int) -> Any:
        return solve(python_zdt3, [(0, 1)] * 30, evaluations=evaluations, seed=1).front

    def tell_singly(count: int) -> None:
        optimizer = Optimizer([(0, 1)] * 30, seed=1)
        for x in optimizer.ask(count):
            optimizer.tell(x, python_zdt3(x))

    for count in (20_000, 200_000):
        yield _cost(f"a Python function, {count:,} evaluations", partial(with_front, count))
    for count in (500, 5000):
        yield _cost(f"{count:,} designs asked, and told one by one", partial(tell_singly, count))


def start() -> Iterator[Fields]:
    """Wall seconds from a new process to its first small result, with an empty cache and after."""
    for algorithm in ("adaw", "adaw-plus"):
        code = f"import adaw; adaw.minimize('DTLZ2', algorithm='{algorithm}', evaluations=2100)"
        row: Fields = {"algorithm": algorithm}
        with tempfile.TemporaryDirectory() as cache:
            variables = os.environ | {"NUMBA_CACHE_DIR": cache}
            for process in ("first", "second"):
                before = time.perf_counter()
                subprocess.run([sys.executable, "-c", code], env=variables, check=True)
                row[process] = round(time.perf_counter() - before, 2)
        yield row


def workers() -> Iterator[Fields]:
    """How much faster eight workers are than one, on a function that sleeps for 50 ms.

    And the share of the time that they are busy, if it sleeps for a random time of that mean.
    """

    def sleeper(x: Array) -> list[float]:
        time.sleep(0.05)
        return python_zdt3(x)

    def uneven(x: Array) -> list[float]:
        time.sleep(np.random.default_rng(hash(x.tobytes()) % 2**32).exponential(0.05))
        return python_zdt3(x)

    run = partial(solve, bounds=[(0, 1)] * 5, population=20, seed=1)

    def wall_seconds(count: int) -> float:
        before = time.perf_counter()
        run(sleeper, evaluations=240, workers=count)
        return time.perf_counter() - before

    def busy(asynchronous: bool) -> float:
        before = time.perf_counter()
        result = run(uneven, evaluations=800, workers=8, asynchronous=asynchronous)
        wall = time.perf_counter() - before
        return round(result.trials()["seconds"].sum() / (8 * wall), 3)

    yield {
        "gain": round(wall_seconds(1) / wall_seconds(8), 2),
        "busy in batches": busy(asynchronous=False),
        "busy if asynchronous": busy(asynchronous=True),
    }


def paper() -> Iterator[Fields]:
    """Wall seconds to compute, store and score the paper's runs, and a worker's peak megabytes."""
    study = read_study(project() / "data" / "paper" / "study.toml")
    study = replace(study, algorithms=[entry for entry in study.algorithms if not entry.extra])
    process = optional("psutil", "benchmark").Process()
    peak = 0
    done = threading.Event()

    def watch() -> None:
        nonlocal peak
        while not done.wait(1):
            for child in process.children():
                with suppress(Exception):  # it has just ended
                    peak = max(peak, child.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    for count in (2, 1):
        with tempfile.TemporaryDirectory() as folder:
            before = time.perf_counter()
            runs = len(update(study, Path(folder), jobs=count).metrics)
            seconds = round(time.perf_counter() - before, 1)
        done.set()
        yield {"workers": count, "runs": runs, "seconds": seconds, "megabytes": peak // 10**6}
