"""A sampled number."""

from typing import NamedTuple


class Estimate(NamedTuple):
    """A mean and its error. The function that returns it says what the error means."""

    mean: float
    error: float
