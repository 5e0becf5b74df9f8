"""The guide of a search, against dense matrices and sampled signs."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import dense
import stoqify
from stoqify import Hamiltonian, Term
from stoqify._exact.guide import fine_clusters, rough_clusters
from stoqify._exact.linked import multiplicities
from stoqify._hamiltonian.tensor import flatten

BELL = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [0, 1, -1, 0], [1, 0, 0, -1]]) / 2**0.5


def guide(h, beta, gates=None):
    return fine_clusters(h, beta, gates, rough_clusters(h, beta, gates))


def test_a_chains_cost_is_that_of_four_sites_less_three():
    bond = stoqify.model("j0j1j2j3:j2=0").terms[0].matrix
    rung = dense.HEISENBERG
    h = Hamiltonian([4], [Term(bond, (0, 0), ((0,), (1,))), Term(rung, (0,), ((0,),))])
    pieces = (dense.chain(bond, n, False) + sum(dense.on_sites(rung, [k], [4] * n) for k in range(n)) for n in (4, 3))
    four, three = (-math.log(dense.sign(piece, 2)) for piece in pieces)
    assert guide(h, 2).cost(h) == approx(four - three)


@given(st.integers(0, 10**6), st.integers(0, 2), st.sampled_from([4, 8, 32]))
def test_every_site_and_bond_counts_once(seed, ndim, states):
    rng, sites = np.random.default_rng(seed), 3 if ndim else 10
    terms = [Term(dense.PAULI["Z"], (site,), [(0,) * ndim] if ndim else None) for site in range(sites)]
    for _ in range(sites + 2):
        offsets = [(0,) * ndim, rng.integers(-1, 2, ndim)] if ndim else None
        terms.append(Term(rng.uniform(0.2, 1) * dense.HEISENBERG, rng.choice(sites, 2, replace=False), offsets))
    h = Hamiltonian([2] * sites, terms).merged()
    counts = multiplicities(h, states, 2)
    for term in h.terms:
        (first, home), copies = term.nodes[0], 0
        for cluster, count in counts.items():
            for step in (np.subtract(cell, home) for site, cell in cluster if site == first):
                copies += count * all((site, tuple(np.add(cell, step))) in cluster for site, cell in term.nodes)
        assert copies == 1


@given(st.integers(0, 10**6))
def test_it_does_not_matter_where_one_site_terms_are_written(seed):
    rng = np.random.default_rng(seed)
    bond, field = dense.random_symmetric(rng, 9), dense.random_symmetric(rng, 3)
    apart = Hamiltonian([3], [Term(bond, (0, 0), ((0,), (1,))), Term(field, (0,), ((0,),))])
    folded = Hamiltonian.chain(bond + np.kron(field, np.eye(3)))
    assert rough_clusters(apart, 2).cost(apart) == approx(rough_clusters(folded, 2).cost(folded))


@pytest.mark.parametrize("model", ["random:d=3", "shastry-sutherland", "kitaev"])
def test_the_kernel_has_the_value_and_its_slope(model, rng):
    h = stoqify.model(model).merged()
    system = rough_clusters(h, 1.5, range(len(h.dims)))
    for site, d in enumerate(h.dims):
        h = h.conjugated(dense.random_gate(rng, d), [site])
    draw = dense.random_hermitian if h.is_complex else dense.random_symmetric
    step = flatten([draw(rng, term.size) for term in h.terms])
    entries, step = flatten([term.matrix for term in h.terms]).astype(step.dtype).view(float), step.view(float)
    assert system.kernel(h)(entries) == approx(system.cost(h), abs=1e-5)
    kernel, slopes = system.kernel(h, 0.01), np.empty(len(entries))
    kernel(entries, slopes)
    assert slopes @ step == approx((kernel(entries + 1e-4 * step) - kernel(entries - 1e-4 * step)) / 2e-4, rel=2e-3)


def test_a_conserved_charge_makes_the_kernel_cheaper_and_leaves_its_value():
    h = stoqify.model("frustrated-ladder").merged()
    whole, entries = rough_clusters(h, 2), flatten([term.matrix for term in h.terms])
    split = whole.restricted_to(h).kernel(h)
    assert split(entries) == approx(whole.cost(h), abs=1e-6)
    assert split.work < whole.kernel(h).work / 2


def test_a_graphs_repeating_pieces_are_computed_once():
    h = stoqify.model("j0j1j2j3").conjugated(BELL, [0]).cut(30, "open")
    shared, apart = guide(h, 2, [0] * 30), guide(h, 2, range(30))
    assert len(shared._patches) <= 6 < 50 < len(apart._patches)
    assert shared.cost(h) == approx(apart.cost(h))


def test_it_predicts_the_sign_of_a_long_chain_where_a_ring_does_not():
    """Bell states on the chain with J2 = 0.7."""
    h = stoqify.model("j0j1j2j3:j0=0.7,j1=0.7,j2=1,j3=1").conjugated(BELL, [0])
    sampled = -math.log(stoqify.sample(h, 2, 24, 40_000, chains=1).sign.mean)
    assert 24 * guide(h, 2).cost(h) == approx(sampled, rel=0.15)
    assert -6 * math.log(stoqify.average_sign(h, 2, 4)) > 2 * sampled
