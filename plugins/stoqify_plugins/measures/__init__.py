"""The built-in measures."""

import stoqify

from .nu import Nu, SmoothNu1
from .sign import BondNegativity, Sign, TermwiseSign

MEASURES: dict[str, type[stoqify.Measure]] = {
    "sign": Sign,
    "termwise-sign": TermwiseSign,
    "bond-negativity": BondNegativity,
    "nu": Nu,
    "smooth-nu1": SmoothNu1,
}
