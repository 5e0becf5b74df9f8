"""The built-in optimizers."""

import stoqify

OPTIMIZERS: dict[str, type[stoqify.Optimizer]] = {}
