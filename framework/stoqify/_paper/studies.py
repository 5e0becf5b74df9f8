"""The paper's three families of problems with its settings, and the searches that are compared on them."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._hamiltonian.tensor import Array
from .._sweeps.running import sweep
from .._sweeps.stored import Sweep

BETA, STEPS, RUNGS = 1, 100, 4  # of the paper's signs


class Study(NamedTuple):
    """`alpha` and `init` are those of the paper's procedure; `judged` sets the system for the sign."""

    name: str
    model: str
    grid: dict[str, str]
    coarse_grid: dict[str, str]
    alpha: int
    init: str
    judged: dict[str, Any]

    def search(self, method: str) -> dict[str, Any]:
        """The arguments of `run` for one of METHODS."""
        paper = {"measure": f"smooth-nu1:alpha={self.alpha}", "optimizer": "abrudan-cg", "init": self.init, "starts": 1}
        nu = {"measure": "nu", "optimizer": "lbfgs"}
        searches: dict[str, dict[str, Any]] = {
            "paper": {"ansatz": "onsite", **paper},
            "nu": {"ansatz": "onsite", **nu},
            "nu-period2": {"ansatz": "onsite:period=2", **nu},
            "default": {},
        }
        return searches[method] | self.judged


METHODS = {
    "paper": "the paper's procedure",
    "nu": "stoqify, the same ansatz",
    "nu-period2": "stoqify, period 2",
    "default": "stoqify's default search",
}

PLANTED = Study(
    "planted", "planted", {"d": "2:6:5", "seed": "0:99:100"}, {"d": "2:6:5", "seed": "0:7:8"}, 50, "identity", {}
)
ZIGZAG = Study(
    "j0j1j2j3",
    "j0j1j2j3",
    {"j2": "0:4:21", "j3": "0:4:21"},
    {"j2": "0:4:6", "j3": "0:4:6"},
    100,
    "haar",
    {"beta": 4 * BETA, "cells": RUNGS},  # the ladder's temperature, on the spin scale
)
LADDER = Study(
    "ladder",
    "frustrated-ladder:pauli=true",
    {"j_perp": "0:1.5:21", "j_cross": "0:1.5:21"},
    {"j_perp": "0:1.5:6", "j_cross": "0:1.5:6"},
    40,
    "near-identity",
    {"beta": BETA, "cells": RUNGS},
)


class Reproduction(NamedTuple):
    """Where the figures go, how fine they are, and who computes them."""

    out: Path
    quick: bool
    jobs: int | None = None
    scheduler: object = None

    def swept(self, study: Study, method: str) -> Sweep:
        grid = study.coarse_grid if self.quick else study.grid
        folder = self.out / ("quick-sweeps" if self.quick else "sweeps") / f"{study.name}-{method}"
        return sweep(study.model, grid, folder, **study.search(method), jobs=self.jobs, scheduler=self.scheduler)


def nu1_ratio(found: Sweep) -> Array:
    """After over before; 0 where the given basis is already stoquastic."""
    before = found.array("nu1_before")
    return found.array("nu1_after") / np.where(before > 0, before, 1)


def worse_than(found: Sweep, rival: Sweep) -> int:
    """At how many points nu_1 is higher than the rival's, by more than a millionth of the given nu_1."""
    return int((nu1_ratio(found) > nu1_ratio(rival) + 1e-6).sum())
