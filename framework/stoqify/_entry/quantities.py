"""The sampler's estimators for quantities that are defined by a formula."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from .._interfaces.quantity import Quantity, Thermal
from .._sampler.estimators.estimator import Derived, Estimator, Label
from .._sampler.estimators.powers import Powers
from .._sampler.estimators.response import Averages, Susceptibilities
from .._sampler.probes import Operator

# For each kind of average: the fields of `Thermal`, and the estimators' labels for them.
_FIELDS = {
    "average": {"mean": "means"},
    "susceptibility": {"response": "responses"},
    "square": {"square": "square"},
    "binder": {"square": "square", "fourth": "fourth"},
}


def estimators_for(quantities: Sequence[Quantity], operators: Mapping[str, Operator], beta: float) -> list[Estimator]:
    """Each operator is read as few times as can be: its susceptibility brings its mean along."""

    def needing(kind: str) -> dict[str, Operator]:
        return {name: operators[name] for quantity in quantities for own, name in quantity.needs if own == kind}

    responding, fourth = needing("susceptibility"), needing("binder")
    averaged = {name: operator for name, operator in needing("average").items() if name not in responding}
    return [
        *([Averages(averaged, "means")] if averaged else []),
        *([Susceptibilities(responding, beta, "responses")] if responding else []),
        *(Powers(name, operator, name in fourth) for name, operator in (needing("square") | fourth).items()),
    ]


def derived_from(quantity: Quantity) -> Derived:
    """It appears among a sample's observables."""
    inputs: list[Label] = [(label, name) for kind, name in quantity.needs for label in _FIELDS[kind].values()]
    return Derived(("observables", quantity.name), inputs, partial(_evaluated, quantity), quantity.is_ratio)


def _evaluated(quantity: Quantity, *inputs: Any) -> Any:
    left, unknown = iter(inputs), (None,) * 4
    return quantity.formula(
        *(Thermal(*unknown, **{x: next(left) for x in _FIELDS[kind]}) for kind, _ in quantity.needs)
    )
