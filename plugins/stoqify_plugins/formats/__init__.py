"""The built-in formats."""

import stoqify

FORMATS: dict[str, type[stoqify.Format]] = {}
