"""What a sweep computes: checked once before any work, and then carried out point by point."""

import hashlib
from dataclasses import replace
from typing import Any

import numpy as np

from stoqify_registry import StoqifyError

from .._entry.options import SearchOptions
from .._entry.result import Result
from .._entry.running import run_search
from .._files.sources import resolve_model
from .._grids.grid import Point, point_seed
from .._grids.job import Job
from .._grids.models import digest_of_numbers, without_varied
from .._hamiltonian.tensor import flatten
from .._interfaces.catalog import catalog
from .._search.planning import planned


class SweepJob(Job):
    def __init__(self, model: object, options: SearchOptions) -> None:
        self.model, self.options = model, options

    def settings_at(self, point: Point) -> dict[str, Any]:
        """All that decides the table, as plain values. A search that cannot run at this point is refused."""
        options, source = self.options, resolve_model(self.model, **point)
        request = planned(options.request(source.hamiltonian)).request
        components = {"ansatz": options.ansatz, "measure": options.measure, "optimizer": options.optimizer}
        return {
            "model": without_varied(source.spec, point),
            **{kind: c and catalog.describe(kind, c) for kind, c in components.items()},
            "starts": options.starts,
            "init": self.init_spellings()[0],
            "seed": options.seed,
            "beta": options.beta,
            "unitary": options.unitary,
            "cells": None if options.cells is None else list(request.size or ()),
        }

    def init_spellings(self) -> list[str | None]:
        """As a folder records it. Versions 1.0 and 2.0 hashed every bit of starting gates."""
        if (init := self.options.init) is None or isinstance(init, str):
            return [init]
        try:
            entries = flatten([np.asarray(gate) * 1.0 for gate in init])
        except (TypeError, ValueError):
            raise StoqifyError("init must be a name, a stored result or a list of orthogonal matrices.") from None
        return [f"gates {digest_of_numbers([entries])}", f"gates {hashlib.sha256(entries.tobytes()).hexdigest()[:16]}"]

    def compute(self, task: Point) -> Result:
        options = replace(self.options, seed=point_seed(self.options.seed, task))
        result = run_search(resolve_model(self.model, **task), options)
        if result.interrupted:
            raise KeyboardInterrupt
        return result

    def with_notes(self, value: Result, notes: list[str]) -> Result:
        return replace(value, notes=tuple(dict.fromkeys([*value.notes, *notes])))
