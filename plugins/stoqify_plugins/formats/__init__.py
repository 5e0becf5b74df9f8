"""The built-in formats."""

import stoqify

from .bonds import BondMatrix

FORMATS: dict[str, type[stoqify.Format]] = {"matrix": BondMatrix}
