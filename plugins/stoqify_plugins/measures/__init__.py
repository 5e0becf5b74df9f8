"""The built-in measures."""

import stoqify

MEASURES: dict[str, type[stoqify.Measure]] = {}
