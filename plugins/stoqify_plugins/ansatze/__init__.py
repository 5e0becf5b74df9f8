"""The built-in ansatze."""

import stoqify

ANSATZE: dict[str, type[stoqify.Ansatz]] = {}
