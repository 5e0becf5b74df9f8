"""Checks of the plain numbers that public functions take."""

import math
from numbers import Integral, Real

from stoqify_registry import StoqifyError


class TooLargeError(StoqifyError):
    """Work past a stated limit. A default that meets it gives way to the next one."""


def positive_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise StoqifyError(f"{name} must be a positive, finite number, not {value!r}.")
    return float(value)


def whole_number(name: str, value: object, least: int = 1, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        wanted = "a positive whole number" if least == 1 else f"a whole number of at least {least}"
        raise StoqifyError(f"{name} must be {wanted}, not {value!r}.")
    if int(value) > most:
        raise TooLargeError(f"{name} is {int(value):,}, past the limit of {most:,}. Choose a smaller one.")
    return int(value)
