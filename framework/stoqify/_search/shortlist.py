"""The bases that are worth sampling, each once."""

import math
from collections.abc import Hashable

import numpy as np

from .._hamiltonian.tensor import Array
from .._judge.sizes import spins_in
from .candidate import Candidate, cleaned
from .curing import same_sites
from .descents import Search
from .fingerprints import ALIKE, fingerprint
from .variant import Variant

PROPOSALS = 3  # of an ansatz's own; a cluster's states of definite charge or parity are seldom more
GUIDE_ERROR = 1.5  # the factor by which linked clusters may overstate a cost
DESCENTS_GAIN = 4.0  # the factor by which descents may lower the cost of a cluster's eigenstates
_UNSEEN = 0.01  # per spin: differences that longer loops than the guide's can reverse
_CLEANING_SLACK = 0.01


class Shortlist:
    """Two bases are the same if both their entries and their costs on linked clusters are alike.

    Costs are per cell of the model.
    """

    def __init__(self, given: Candidate) -> None:
        self._all, self._taken, self._slack = [given], 1, _UNSEEN * spins_in(given.variant.layout.model)
        self.ceiling = math.inf  # a cost that some basis is known to reach
        self.starts: list[Candidate] = []  # the bases that were given as `init`
        self._kinds: dict[Variant, dict[Hashable, Candidate]] = {}
        self._proposed: dict[Variant, list[Candidate]] = {}
        self._pairs: dict[tuple[Variant, Variant], bool] = {}
        self._prints: dict[Candidate, tuple[np.ndarray, float]] = {}

    def add(self, candidate: Candidate, kind: Hashable) -> Candidate:
        """Returns the candidate that stands for it. The last of a `kind` counts as the best."""
        known = self._known(candidate)
        self._all += [] if known else [candidate]
        self._kinds.setdefault(candidate.variant, {})[kind] = known or candidate
        return known or candidate

    def add_proposals(self, variant: Variant) -> list[Candidate]:
        """Each is a kind of its own."""
        if variant not in self._proposed:
            found: list[Candidate] = []
            for point in sorted(variant.proposals, key=variant.rough_cost):
                if len(found) < PROPOSALS and (c := self.add(Candidate(variant, point), len(found))) not in found:
                    found.append(c)
            self._proposed[variant] = found
        return self._proposed[variant]

    def add_finalists(self, variant: Variant, search: Search, most: int | None = None) -> list[Candidate]:
        """The polished bases, and the best end of each kind of descent, on which the guide may be wrong."""
        self.starts += [self.add(Candidate(variant, point, search), "init") for point in search.started_from]
        points = {("polished", k): point for k, point in enumerate(search.finalists[:most])}
        points |= {("descent", k): point for k, point in enumerate(search.best_of_each_route())}
        found = []
        for kind, point in points.items():
            candidate = Candidate(variant, point, search)
            if self._has_chance(candidate) and not self._known(candidate):  # cleaning takes longer than a descent
                candidate = cleaned(variant, search, point, _CLEANING_SLACK)
            found.append(self.add(candidate, kind))
        return found

    def take_new(self) -> list[Candidate]:
        """The new candidates that the guide leaves a chance."""
        new, self._taken = self._all[self._taken :], len(self._all)
        return list(filter(self._has_chance, new))

    def is_promising(self, variant: Variant) -> bool:
        """Whether descents could bring it within reach of the leader, to judge by its own proposals."""
        costs = [self.cost(candidate) for candidate in self.add_proposals(variant)]
        return min(costs, default=0.0) <= DESCENTS_GAIN * self.ceiling + self._slack

    def best_of_each_kind(self, variants: list[Variant]) -> list[Candidate]:
        """Of the first of these variants that was searched or proposed for."""
        kinds = next((self._kinds[variant] for variant in variants if variant in self._kinds), {})
        return [c for kind, c in kinds.items() if not (isinstance(kind, tuple) and kind[0] == "polished" and kind[1])]

    def points(self, variant: Variant) -> list[Array]:
        """Of all that was found for a variant."""
        return [c.point for c in self._all if c.variant is variant and c.point is not None]

    def cost(self, candidate: Candidate) -> float:
        return self._print(candidate)[1]

    def _has_chance(self, candidate: Candidate) -> bool:
        """Against the `ceiling`, and against the best on the same clusters, whose cost the guide may understate."""
        same = (other for other in [candidate, *self._all] if self._same_sites(candidate, other))
        least = GUIDE_ERROR * max(0.0, min(map(self.cost, same))) + self._slack
        return self.cost(candidate) <= GUIDE_ERROR * min(self.ceiling, least) + self._slack

    def _known(self, candidate: Candidate) -> Candidate | None:
        return next((other for other in self._all if self._alike(candidate, other)), None)

    def _alike(self, one: Candidate, other: Candidate) -> bool:
        if not self._same_sites(one, other):
            return False
        (entries, cost), (other_entries, other_cost) = self._print(one), self._print(other)
        return math.dist(entries, other_entries) <= ALIKE and abs(cost - other_cost) <= ALIKE * abs(cost) + 1e-4

    def _same_sites(self, one: Candidate, other: Candidate) -> bool:
        if (pair := (one.variant, other.variant)) not in self._pairs:
            self._pairs[pair] = same_sites(*pair)
        return self._pairs[pair]

    def _print(self, candidate: Candidate) -> tuple[np.ndarray, float]:
        if candidate not in self._prints:
            variant = candidate.variant
            point = variant.landscape.space.identity if candidate.point is None else candidate.point
            matrices = [matrix for term in candidate.rotated.terms for matrix in term.factors]
            entries = fingerprint(matrices, variant.landscape.scale, signed=False)
            self._prints[candidate] = entries, variant.rough_cost(point)
        return self._prints[candidate]
