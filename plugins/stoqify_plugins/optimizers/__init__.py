"""The built-in optimizers."""

import stoqify

from .abrudan import AbrudanCG
from .anneal import Anneal
from .exact import Exact
from .lbfgs import LBFGS
from .pymanopt_cg import PymanoptCG

OPTIMIZERS: dict[str, type[stoqify.Optimizer]] = {
    "lbfgs": LBFGS,
    "abrudan-cg": AbrudanCG,
    "pymanopt-cg": PymanoptCG,
    "anneal": Anneal,
    "exact": Exact,
}
