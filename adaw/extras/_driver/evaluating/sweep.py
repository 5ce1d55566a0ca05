"""The fast loop for a Python objective: a generation, one design at a time.

It does what `Ledger.issue` and `Ledger.answer` would, but works in the search's own brood and
enters the whole generation in the record at once. A cheap function notices the difference.
"""

from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np

from adaw._core.checks import Array
from adaw.extras._driver.evaluating.interruptions import Interruptions
from adaw.extras._driver.results.record import Trials
from adaw.extras._driver.run.ledger import Ledger
from adaw.problems._answers import Answer, Failure


def can_sweep(ledger: Ledger) -> bool:
    """Whether the search has started, and nothing has to see each design as it comes."""
    run = ledger.run
    watched = ledger.journal or run.log or ledger.out
    return run.search is not None and not watched and run.asked >= len(run.x0)


def sweep(
    ledger: Ledger, evaluate: Callable[[Array], Answer], interruptions: Interruptions
) -> None:
    """Finish the generation."""
    run = ledger.run
    space = ledger.space
    search: Any = run.search
    rows = run.rest
    X, F, V, _ = search.brood
    G = np.empty((len(X), ledger.reader.n_constraints))
    seconds: list[float] = []  # one for each row that is done
    causes: dict[int, str] = {}

    breed, offer = run.steps
    offer_and_breed = search.advance(run.steps)
    is_plain = not (space.discrete or space.variables or search.breeds_its_own)
    last = rows[-1]
    try:
        breed(rows.start, rows.start)
        for row in rows:
            x = X[row]
            if not is_plain:
                run.settle(row, row)
            elif space.memory:
                space.claim(x, run.rng)
            signals = interruptions.count
            began = perf_counter()
            answer = evaluate(x)
            if isinstance(answer, Failure) and interruptions.count != signals:
                answer = evaluate(x)  # the signal may have reached the simulator
            if isinstance(answer, Failure):
                F[row] = G[row] = np.nan
                causes[run.spent + len(seconds)] = answer.cause
                seconds.append(perf_counter() - began)
                ledger.failures += 1
                ledger.evaluations = run.spent + len(seconds)
                ledger.report_failure(x, answer)
                if row < last:
                    breed(row + 1, row + 1)
                continue
            F[row], V[row], g = answer
            if g:
                G[row] = g
            seconds.append(perf_counter() - began)
            if row < last:
                offer_and_breed(row)
            else:
                offer(row)
    finally:
        if ledger.record is not None and seconds:
            done = slice(rows.start, rows.start + len(seconds))
            numbers = np.arange(run.spent, run.spent + len(seconds))
            violations = np.where(V[done] < np.inf, V[done], np.nan)
            values = space.numbers(X[done]), F[done], G[done], violations
            ledger.keep(Trials(numbers, *values, np.array(seconds), causes))
        ledger.evaluations = run.asked = run.spent = run.spent + len(seconds)
    run.end_generation(search)
