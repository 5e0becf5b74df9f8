"""Clifford searches and the reduction from MAXCUT, against brute force."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import dense
import stoqify
from stoqify_plugins.ansatze.clifford import CLIFFORD
from stoqify_plugins.measures.pauli_moves import pauli_moves
from stoqify_plugins.models import MaxCut

pytestmark = pytest.mark.filterwarnings("ignore:The sign got worse")


def random_sum(rng, qubits, count):
    words = ("".join(rng.choice(list("IIXYZ"), qubits)) for _ in range(count))
    return [(rng.normal(), word, tuple(range(qubits))) for word in words if word.count("Y") % 2 == 0]


def graph_file(folder, edges):
    (path := folder / "graph.txt").write_text("".join(f"{i} {j} {w}\n" for i, j, w in edges))
    return path


def maximum_cut(vertices, edges):
    sides = np.arange(2**vertices)[:, None] >> np.arange(vertices) & 1
    return sum(w * (sides[:, i] != sides[:, j]) for i, j, w in edges).max()


@given(st.integers(0, 10**6))
def test_fast_updates_match_dense_and_bound_it_while_undecided(seed):
    rng = np.random.default_rng(seed)
    strings = random_sum(rng, 5, 60)
    matrix, flag = dense.paulis(strings, 5), np.zeros(1)
    kernel = pauli_moves(stoqify.Hamiltonian.from_paulis(strings, qubits=5), [CLIFFORD.choices] * 5).kernel
    chosen = rng.integers(4, size=5)
    partial = [kernel(np.array([site, chosen[site], np.inf]), flag) for site in range(5)]
    assert (np.diff(partial) > -1e-12).all()
    value = partial[-1]
    for site, choice in zip(rng.integers(5, size=12), rng.integers(4, size=12), strict=True):
        trial = np.where(np.arange(5) == site, choice, chosen)
        expected = dense.nu(dense.rotate(matrix, [CLIFFORD.choices[k] for k in trial]))
        found = kernel(np.array([site, choice, value + 0.3]), flag)
        if expected <= value + 0.3:
            assert found == approx(expected)
            chosen, value = trial, found
        else:
            assert value + 0.3 < found <= expected + 1e-12
    assert not flag[0]


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.sampled_from(["exact", "anneal"]))
def test_clifford_optima_match_the_whole_group(seed, optimizer):
    strings = random_sum(np.random.default_rng(seed), 3, 20)
    group = [*CLIFFORD.choices, *(dense.PAULI["X"] @ gate for gate in CLIFFORD.choices)]
    matrix = dense.paulis(strings, 3)
    best = min(dense.nu(dense.rotate(matrix, gates)) for gates in itertools.product(group, repeat=3))
    result = stoqify.run(stoqify.Hamiltonian.from_paulis(strings, qubits=3), "clifford", "nu", optimizer)
    assert dense.nu(dense.rotate(matrix, result.gates)) == approx(best, abs=1e-12)
    assert result.optimal == (optimizer == "exact" or best < 1e-12)


@pytest.mark.parametrize("optimizer", ["exact", "anneal"])
def test_a_weighted_maximum_cut(optimizer, rng, tmp_path):
    edges = [(i, j, rng.choice([-1, 1, 2.5])) for i, j in itertools.combinations(range(12), 2) if rng.random() < 0.3]
    model = MaxCut(graph=graph_file(tmp_path, edges))
    result, best = stoqify.run(model, "clifford", "nu", optimizer), maximum_cut(12, edges)
    assert result.after.nu1 == approx(sum(max(w, 0) for *_, w in edges) - best)
    assert model.cut(result).weight == approx(best)
    assert result.optimal == (optimizer == "exact")


def test_the_reduction_holds_for_all_orthogonal_gates(tmp_path):
    model = MaxCut(graph=graph_file(tmp_path, [(0, 1, 1), (1, 2, 1), (0, 2, 1)]), gates="orthogonal")
    result = stoqify.run(model, "onsite", "nu")
    assert result.after.nu1 == approx(1, abs=1e-6)
    assert model.cut(result).weight == 2


def test_at_its_time_limit_the_exact_search_gives_its_best_and_a_bound(rng, tmp_path):
    edges = [(i, j, 1) for i, j in itertools.combinations(range(70), 2) if rng.random() < 0.07]
    result = stoqify.run(MaxCut(graph=graph_file(tmp_path, edges)), "clifford", "nu", "exact:time_limit=0.001")
    assert not result.optimal
    assert 0 <= result.lower_bound < result.after.nu1 < result.before.nu1
    assert result.stops == {"time limit": 1}
