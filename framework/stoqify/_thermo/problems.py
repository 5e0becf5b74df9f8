"""The problems of a set of curves: one for each model and size."""

import hashlib
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from stoqify_registry import StoqifyError

from .._entry.result import Result
from .._files.sources import Source
from .._grids.grid import Point
from .._grids.models import entries_of, read_again
from .._hamiltonian.couplings import entry_scale
from .._hamiltonian.hamiltonian import Hamiltonian, raw_hamiltonian, with_terms
from .._hamiltonian.sz import sz_of
from .._hamiltonian.term import Offset
from .._interfaces.problem import Problem
from .._judge.sizes import real_size
from .axes import INFINITE, Options, Size, name_of, spelt_size
from .request import Request


class Problems:
    """They are numbered by model, and then by size. `shared` are the fields that all of them have in common."""

    def __init__(
        self,
        model: object,
        options: Options,
        sizes: list[Size],
        temperatures: Sequence[float],
        request: Request,
        **shared: Any,
    ) -> None:
        self._model, self.options, self.sizes, self.temperatures = model, options, sizes, tuple(temperatures)
        self.request, self._shared = request, shared
        self._by_size = sorted((size for size in sizes if not isinstance(size, str)), key=lambda s: -math.prod(s))
        self._cached = lru_cache(16 * len(sizes))(self._linked)

    def __len__(self) -> int:
        return len(self.options) * len(self.sizes)

    def __getitem__(self, number: int) -> Problem:
        """Of a finite size."""
        return self._cached(number // len(self.sizes), self.sizes[number % len(self.sizes)])

    def is_infinite(self, number: int) -> bool:
        return self.sizes[number % len(self.sizes)] == INFINITE

    def points(self, number: int) -> range:
        """Its rows in the table."""
        return range(number * len(self.temperatures), (number + 1) * len(self.temperatures))

    def source(self, point: Point) -> Source:
        if isinstance(self._model, Result):
            return Source(self._model.model, self._model.source)
        return read_again(self._model, point)

    def of(self, point: Point, size: Offset, purpose: str = "") -> Problem:
        """A size that serves a `purpose` is one of those from which the infinite lattice follows."""
        source = self.source(point)
        problem = Problem(
            model=source.hamiltonian,
            cells=size,
            temperatures=self.temperatures,
            quantities=self.request.quantities,
            operators=self.request.operators(source.hamiltonian, size, self._shared["boundary"]),
            name=name_of(point | {"cells": spelt_size(size)}) + purpose,
            source=source.spec,
            basis=self._model if isinstance(self._model, Result) else None,
            **self.request.precision(source.hamiltonian, size, self.temperatures),
            **self._shared,
        )
        if purpose and not all(operator.ndim for operator in self._observables(problem.model, size).values()):
            raise StoqifyError("On the infinite lattice, an observable must be a lattice's too. Give it offsets.")
        return problem

    def towards_infinite(self, point: Point, size: Offset) -> Problem:
        """All models but the first try the bases of that one."""
        problem, first = self.of(point, size, " of infinite"), self.options.point(0)
        with suppress(StoqifyError):
            return problem if point == first else replace(problem, previous=self.of(first, size, " for others"))
        return problem

    def digest(self, model: int) -> str:
        """Of the operator, then of its spins, and then of any observables. It shows an edited file or class."""
        given = self.source(self.options.point(model)).hamiltonian
        h = self._model.eased if isinstance(self._model, Result) else given
        observables = self._observables(given, self._by_size[0] if self._by_size else real_size(given)).values()
        # A finite observable has more sites at a larger size, but the same terms.
        marks = (raw_hamiltonian(given.dims, each.terms, each.ndim, given.constituents) for each in observables)
        return "-".join(map(digest_of, [h, with_terms(h, sz_of(h)), *marks]))

    def _observables(self, h: Hamiltonian, size: Offset) -> dict[str, Hamiltonian]:
        return self.request.observables(h, size, self._shared["boundary"])

    def _linked(self, model: int, size: Offset) -> Problem:
        """A larger size is a smaller one's previous problem, since a basis pays most there.

        The models form a binary tree: each follows a near one, and yet many can be surveyed at once.
        """
        problem, rank = self.of(self.options.point(model), size), self._by_size.index(size)
        with suppress(StoqifyError):
            if model or rank:
                earlier = self._cached(model & (model - 1), size if model else self._by_size[rank - 1])
                return replace(problem, previous=earlier)
        return problem


def digest_of(h: Hamiltonian) -> str:
    rounded = np.round(entries_of(h) / entry_scale(h), 9) + 0.0
    described = h.dims, [term.nodes for term in h.terms], f"{entry_scale(h):.9e}", rounded.tobytes()
    return hashlib.sha256(repr(described).encode()).hexdigest()[:16]
