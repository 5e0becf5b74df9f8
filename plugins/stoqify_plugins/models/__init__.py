"""The built-in models."""

import stoqify

MODELS: dict[str, type[stoqify.Model]] = {}
