"""The errors of finite-temperature Lanczos, and how many more vectors they need."""

from typing import NamedTuple

import numpy as np

from stoqify import Problem

from .lanczos_plan import ROUND_OFF, SHIFT, Plan
from .traces import ENERGY, KUBO, LOG_Z, MEAN, MOMENTS, OPERATORS, Ensemble

# A jackknife is trusted once its variance has so many degrees of freedom, with which a miss of four errors has the
# chance 0.001; and once the vectors times the states that count are so many, since one state's weight has a long tail.
LEAST_FREEDOM, LEAST_SAMPLES = 16, 96


class Analysis(NamedTuple):
    values: np.ndarray  # [quantity, temperature]
    errors: np.ndarray
    for_error: np.ndarray  # how many times the vectors the errors need, at each temperature
    for_trust: np.ndarray


def analyse(problem: Problem, plan: Plan, traces: np.ndarray, deflated: int) -> Analysis:
    """Of `traces[sample, 2, sector]`, which hold so many `deflated` vectors, if any.

    A vector's sectors are independent, so each is left out on its own. That gives far more degrees of freedom.
    """
    shifts, count = {name: step * plan.betas for name, step in plan.steps.items()}, len(traces)
    ensemble, before = (Ensemble(problem, plan.symmetries, traces[:, k], shifts) for k in range(2))
    means, values = ensemble.sums.mean(axis=0), ensemble.values()
    left_out, rounded = means.sum(axis=0) + (means - ensemble.sums) / (count - 1), means.sum(axis=0)
    for k, name in enumerate(plan.symmetries.operators):  # a finite difference magnifies the round-off of ln Z
        for column, power in ((MEAN, 1), (KUBO, 2)) if name in shifts else ():
            rounded[OPERATORS + MOMENTS * k + column] += 2 * plan.round_off / shifts[name] ** power
    is_difference = [
        q.kind in ("average", "susceptibility") and any(name in shifts for _, name in q.needs)
        for q in problem.quantities
    ]
    relative = ROUND_OFF + np.outer(is_difference, (SHIFT * plan.betas / plan.betas.max()) ** 2 / 4)
    with np.errstate(all="ignore"):
        scatter = (count - 1) * ensemble.values(left_out).var(axis=1).sum(axis=1)
        biases = before.values() - values, ensemble.values(rounded) - values, relative * values
        errors = np.sqrt(scatter + np.square(biases).sum(axis=0))
        by_sector = (count - 1) * (left_out[:, :, ENERGY] / left_out[:, :, LOG_Z]).var(axis=0)
        freedom = (count - 1) * by_sector.sum(axis=0) ** 2 / (by_sector**2).sum(axis=0)  # Welch and Satterthwaite
        # One vector's Z scatters by the root of 2 over the number of states that count. Deflation hides that.
        samples = deflated or 2 * count / ensemble.sums[:, :, LOG_Z].var(axis=0, ddof=1).sum(axis=0)
    for_trust = np.fmax(LEAST_FREEDOM / freedom, LEAST_SAMPLES / samples)
    for_error = by_sector.sum(axis=0) / np.square(problem.errors)
    for quantity, own in zip(problem.quantities, scatter, strict=True):
        for_error = np.fmax(for_error, own / problem.targets.get(quantity.name, np.inf) ** 2)
    return Analysis(values, errors, for_error, for_trust)
