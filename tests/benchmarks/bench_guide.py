"""How well cheap guides rank the bases of one tiling, against their sampled costs at real size."""

import math

import baseline  # noqa: F401
import numpy as np
from quality_models import CASES, coupled_states
from scipy.stats import spearmanr

import stoqify
from stoqify._exact.guide import fine_clusters, rough_clusters
from stoqify._judge.trial import Trial
from stoqify._search.landscape import Landscape
from stoqify.toolkit import System
from stoqify_plugins.ansatze import Onsite
from stoqify_plugins.measures.sign import Cost
from stoqify_plugins.optimizers import LBFGS

MODELS = [
    ("skew ladder, rung 1", "0+1", 3),
    ("zigzag, J2 = 1", "0+1", 2),
    ("coupled zigzags", "0+1", 3),
    ("trellis", "0+1", 2),
    ("Shastry-Sutherland 0.63", "0+1/2+3", 2.5),
    ("bilayer", "0+1", 2),
    ("breathing kagome 0.3", "0+1+2", 4),
    ("kagome", "0+1", 1.5),
    ("triangular", "0+1", 1),
    ("J1-J2 honeycomb", "0+1", 2),
]


def bases(landscape, guides, rng):
    """The given and the textbook's bases, and up to eight distinct minima of the cheap guides."""
    space, spins = landscape.space, landscape.given.constituents
    points = [space.identity, *(space.join([coupled_states([0.5] * len(s), p) for s in spins]) for p in (0, 1))]
    value = landscape.kernel(Cost(system=guides["open clusters"]))
    for start in space.haar(rng, 10):
        for name in "bonds", "small linked":
            point = start
            for width in 0.1, 0.01:
                stage = stoqify.Stage(Cost(system=guides[name], width=width * landscape.scale), 1e-4, 40)
                point = LBFGS().minimize(landscape.objective(stage), point, rng).point
            if len(points) < 11 and all(abs(value(point) / value(other) - 1) > 0.03 for other in points):
                points.append(point)
    return points


if __name__ == "__main__":
    print("| model | bases | bonds | open clusters | small linked | linked |\n|---|---|---|---|---|---|")
    for name, group, beta in MODELS:
        landscape = Landscape(Onsite(group=group), CASES[name].h)
        h, cells = landscape.given, CASES[name].cells
        guides = {"bonds": System.of_bonds(h, beta), "open clusters": System.of_clusters(h, beta, 256)}
        guides["small linked"] = rough_clusters(h, beta)
        guides["linked"] = fine_clusters(h, beta, None, guides["small linked"])
        rotated = [
            landscape.hamiltonian(landscape.gates(p)) for p in bases(landscape, guides, np.random.default_rng(0))
        ]
        costs = np.array([Trial(own, cells, beta, 8, 0).integrate(30_000).mean for own in rotated])
        losses = (costs - costs.min()) / math.prod(cells) / sum(map(len, h.constituents))
        guesses = ([guide.cost(own) for own in rotated] for guide in guides.values())
        columns = (f"{spearmanr(own, costs)[0]:.2f}, {losses[np.argmin(own)]:.3f}" for own in guesses)
        print(f"| {name} | {len(rotated)} | {' | '.join(columns)} |", flush=True)
