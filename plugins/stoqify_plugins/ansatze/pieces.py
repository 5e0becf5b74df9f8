"""Tilings of a finite graph by its repeating pieces, whatever the order of its sites."""

import heapq
import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable

Piece = tuple[int, ...]
Bonds = list[dict[int, float]]


def piece_tilings(bonds: Bonds, pieces: Iterable[Piece], most: int) -> list[list[Piece]]:
    """Covers by some of these equally large `pieces`: by any of them, and by each kind that recurs throughout.

    Pieces are of one kind if they hold the same bonds, and the same bonds tie them to common neighbours. Near an open
    end some of those are missing, so a piece of a rare kind goes with all kinds that hold its bonds.
    """
    kinds = {piece: (_inside(piece, bonds), _around(piece, bonds)) for piece in pieces}
    counts = Counter(kinds.values())
    common = [kind for kind, count in counts.items() if 2 * count * len(next(iter(kinds))) >= len(bonds)]
    common.sort(key=lambda kind: -sum(strength**2 for strength in kind[0]))

    def weight(piece: Piece) -> float:
        return sum(strength**2 for strength in kinds[piece][0])

    choices = [
        [piece for piece, own in kinds.items() if own == kind or (own not in common and own[0] == kind[0])]
        for kind in common[:most]
    ]
    tilings = []
    for chosen in [list(kinds), *choices]:
        tiling = _peeled(chosen, weight, bonds)
        taken, held = {site for piece in tiling for site in piece}, {kinds[piece][0] for piece in tiling}
        tiling += _peeled([p for p, own in kinds.items() if own[0] in held and taken.isdisjoint(p)], weight, bonds)
        tilings.append([_ordered(piece, bonds) for piece in tiling])
    return tilings


def _peeled(pieces: list[Piece], weight: Callable[[Piece], float], bonds: Bonds) -> list[Piece]:
    """Again and again, the site with the fewest choices left takes its strongest piece (after Karp and Sipser).

    Of equals, it is the one with the fewest free neighbours. So a cover grows in from the ends, and leaves no site
    alone in between.
    """
    choices: dict[int, set[Piece]] = defaultdict(set)
    for piece in pieces:
        for site in piece:
            choices[site].add(piece)

    def urgency(site: int) -> tuple[int, int, int]:
        return len(choices[site]), sum(bool(choices.get(other)) for other in bonds[site]), site

    queue, tiling = sorted(map(urgency, choices)), []
    while queue:
        count, _, site = heapq.heappop(queue)
        if not count or count != len(choices[site]):
            continue
        tiling.append(best := max(sorted(choices[site]), key=lambda p: (weight(p), -sum(len(choices[k]) for k in p))))
        lost = set().union(*(choices[member] for member in best))
        for member in (touched := set().union(*lost)):
            choices[member] -= lost
        for member in touched:
            heapq.heappush(queue, urgency(member))
    return tiling


def _inside(piece: Piece, bonds: Bonds) -> tuple[float, ...]:
    return tuple(sorted(bonds[a].get(b, 0.0) for a, b in itertools.combinations(piece, 2)))


def _around(piece: Piece, bonds: Bonds) -> object:
    ties = defaultdict(list)
    for other, strength in (bond for site in piece for bond in bonds[site].items() if bond[0] not in piece):
        ties[other].append(strength)
    return tuple(sorted(tuple(sorted(strengths)) for strengths in ties.values() if len(strengths) > 1))


def _ordered(piece: Piece, bonds: Bonds) -> Piece:
    """So that sites which play the same part in their pieces come at the same place, and can share a gate."""
    return tuple(sorted(piece, key=lambda site: (sorted(bonds[site].get(other, 0.0) for other in piece), site)))
