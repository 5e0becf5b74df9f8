"""The exact cure of qubit graphs, against brute force over Cliffords, descents and dense matrices."""

import itertools
from functools import reduce

import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from dense import PAULI, on_sites
from stoqify_plugins.cures.bloch import QubitGraph, gates_of
from stoqify_plugins.cures.exact import curing_axes
from stoqify_plugins.cures.obstacle import Obstacle

SIGMA = np.array([PAULI[letter] for letter in "XYZ"])
# Signed permutations, up to the signs of y and z.
CLIFFORDS = np.array([np.eye(3)[list(p)] * [[s], [1], [1]] for p in itertools.permutations(range(3)) for s in (1, -1)])


def small_graph(rng, n, real=False):
    """Bonds between the given axes, often degenerate or of low rank, some of them permuted."""
    pairs = [pair for pair in itertools.combinations(range(n), 2) if rng.random() < 0.75] or [(0, 1)]
    ising, twisted = rng.choice([0, 0.5, 0.9]), rng.choice([0, 0.3])
    bonds = []
    for _ in pairs:
        couplings = rng.choice([-2, -1, -1, 0, 1], 3) * (np.eye(3)[rng.integers(3)] if rng.random() < ising else 1)
        order = ([2, 1, 0] if real else rng.permutation(3)) if rng.random() < twisted else [0, 1, 2]
        bonds.append(np.diag(couplings)[order] / 2)
    return QubitGraph(*np.transpose(pairs), np.array(bonds), np.zeros((n, 3)))


def hidden(graph, rng, real=False):
    angles = rng.uniform(0, 7, (graph.qubits, 1)) * [0, 1, 0]
    turns = (Rotation.from_rotvec(angles) if real else Rotation.random(graph.qubits, rng)).as_matrix()
    return graph._replace(bonds=turns[graph.first] @ graph.bonds @ turns[graph.second].mT)


def defects(bonds):
    """All zero exactly if the bonds are stoquastic."""
    excess = bonds[..., 0, 0, None] + bonds[..., 1, 1, None] * [1, -1]
    return np.concatenate([bonds[..., ~np.eye(3, dtype=bool)], excess.clip(0)], axis=-1)


def some_clifford_cures(graph, real):
    choices = CLIFFORDS[CLIFFORDS[:, 1, 1] == 1] if real else CLIFFORDS
    picks, fine = np.indices([len(choices)] * graph.qubits, sparse=True), True
    for i, j, bond in zip(*graph[:3], strict=True):
        fine = fine & ~defects(choices[:, None] @ bond @ choices.mT).any(axis=-1)[picks[i], picks[j]]
    return fine.any()


def cured(graph, real=False):
    try:
        return gates_of(curing_axes(graph, real), real)
    except Obstacle:
        return None


@pytest.mark.parametrize("real", [False, True])
def test_it_agrees_with_brute_force_and_its_gates_cure(real, rng):
    answers = []
    for _ in range(150):
        plain = small_graph(rng, rng.integers(3, 6), real)
        graph = hidden(plain, rng, real)
        gates = cured(graph, real)
        answers.append(gates is not None)
        assert answers[-1] == some_clifford_cures(plain, real)
        if gates is not None:
            matrices = np.einsum("epq,pab,qcd->eacbd", graph.bonds, SIGMA, SIGMA).reshape(-1, 4, 4)
            h = sum(on_sites(m, ij, [2] * graph.qubits) for m, *ij in zip(matrices, *graph[:2], strict=True))
            u = reduce(np.kron, gates)
            eased = u @ h @ u.conj().T
            assert np.isrealobj(u) == real and np.allclose(u @ u.conj().T, np.eye(len(u)), atol=1e-13)
            assert abs(eased + abs(eased))[~np.eye(len(u), dtype=bool)].max() < 1e-12
    assert 30 < sum(answers) < 120


@pytest.mark.slow
def test_descents_cure_the_same_graphs(rng):
    def descends(graph):
        def residuals(angles):
            turns = Rotation.from_rotvec(angles.reshape(-1, 3)).as_matrix()
            return defects(turns[graph.first] @ graph.bonds @ turns[graph.second].mT).ravel()

        starts = rng.normal(scale=2, size=(25, 3 * graph.qubits))
        return any(least_squares(residuals, start, max_nfev=60).cost < 1e-12 for start in starts)

    for _ in range(25):
        graph = hidden(small_graph(rng, 3), rng)
        assert (cured(graph) is not None) == descends(graph)


def ring(*bonds):
    n = len(bonds)
    return QubitGraph(np.arange(n), (np.arange(n) + 1) % n, np.array(bonds, float), np.zeros((n, 3)))


ONE, XX, YY, ZZ = np.eye(3), *map(np.diag, np.eye(3))
TWIST = Rotation.from_rotvec([0, 0, 0.4]).as_matrix()


@pytest.mark.parametrize(
    ("graph", "words"),
    [
        (ring(ONE, ONE, ONE), "the loop 0 - [12] - [12] - 0 is frustrated"),
        (ring(-ONE, -ONE, -ONE, -TWIST), "loop . - . - . - . - . then passes .* come back turned"),
        (ring(XX, TWIST @ XX, ZZ, ZZ), "at qubit 1, the bonds (0 - 1 and 1 - 2|1 - 2 and 0 - 1) need different axes"),
        (ring(*[np.outer(ONE[0], ONE[2])] * 3), "Around the loop .* odd number of times"),
    ],
)
def test_the_obstacle_names_its_place(graph, words):
    with pytest.raises(Obstacle, match=words):
        curing_axes(graph, False)


def test_rounding_is_no_obstacle_but_a_small_frustration_is(rng):
    graph = hidden(ring(*[np.diag([-1, 0.5, 0.2])] * 5), rng)
    assert cured(graph._replace(bonds=graph.bonds.round(8))) is not None
    assert cured(ring(ONE, ONE, 1e-4 * ONE)) is None


def test_a_long_ring_with_nearly_flat_bonds_is_cured_to_rounding(rng):
    couplings = np.column_stack([-np.ones(20_000), 10 ** rng.uniform(-3, 0, (20_000, 2))])
    graph = hidden(ring(*couplings[:, None] * ONE), rng)
    axes = curing_axes(graph, False)
    assert abs(defects(axes[graph.first].mT @ graph.bonds @ axes[graph.second])).max() < 1e-10
