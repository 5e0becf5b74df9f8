"""Bases that the literature knows, found unaided from a scrambled start."""

import numpy as np
import pytest
from pytest import approx

import dense
import stoqify
from stoqify import Hamiltonian, run

pytestmark = pytest.mark.filterwarnings("ignore:The sign got worse")


def scrambled(name, rng):
    h = stoqify.model(name)
    for site, d in enumerate(h.dims):
        h = h.conjugated(dense.random_gate(rng, d), [site])
    return h


@pytest.mark.parametrize(
    "model",
    [
        "xyz:jx=1,jy=1,jz=1",
        "bilinear-biquadratic:alpha=-0.7",
        "honeycomb",
        "square:j2=0",
        "kagome:jz=-1",
        "graph:jz=-1",
        "frustrated-ladder:j_perp=0.8,j_cross=1",
        "bilayer",
    ],
)
def test_stoquastic_bases(model, rng):
    result = run(scrambled(model, rng))
    assert result.before.nu1 > 0.1
    assert result.after.nu1 == 0
    assert result.after.sign == result.after.termwise_sign == 1
    assert result.optimal


def test_the_trimers_of_the_trilayer(rng):
    assert run(scrambled("trilayer", rng), "onsite:period=2", "nu").after.nu1 < 1e-9


@pytest.mark.parametrize("d", [2, 3, 5, 8])
def test_planted_bases(d):
    h = stoqify.model("planted", d=d, seed=1)
    assert dense.nu(dense.rotate(h.matrix(3), run(h, "onsite", "nu").gates * 3)) < 1e-9 * dense.nu(h.matrix(3))


def test_a_planted_circuit_of_two_layers(rng):
    h = Hamiltonian.chain(dense.bosonic(dense.random_symmetric(rng, 4))).enlarged(2)
    h = h.conjugated(dense.random_gate(rng, 4), (1, 0), ((0,), (1,))).conjugated(dense.random_gate(rng, 4), (0, 1))
    result = run(h, "brickwall:depth=2", "nu")
    assert result.after.nu1 < 1e-9 * result.before.nu1


def test_one_brick_layer_is_a_dimer_basis_and_two_beat_it():
    ansatze = "onsite:group=2", "brickwall:depth=1", "brickwall:depth=2"
    dimers, one, two = (run("j1j2-chain", ansatz, "nu").after.nu1 for ansatz in ansatze)
    assert dimers == approx(one, rel=1e-5)
    assert one == approx(0.12232, abs=1e-5)
    assert two <= 0.11326


def test_no_qubit_rotation_cures_the_triangle():
    result = run("graph", "onsite", "nu")
    assert result.after.nu1 > 0.2
    assert not result.optimal


def test_nu_misleads_where_the_sign_does_not():
    model, judged = "frustrated-ladder:j_perp=1.2,j_cross=0.3", {"beta": 4, "cells": 4}
    with pytest.warns(stoqify.StoqifyWarning, match="sign got worse"):
        by_nu = run(model, "onsite", "nu", **judged)
    assert (by_nu.before.nu1, by_nu.after.nu1) == approx((0.95, 0.325))
    assert -np.log(run(model, **judged).after.sign) < 0.0198


def test_the_dimers_and_bell_states_of_the_majumdar_ghosh_chain():
    result = run("j1j2-chain:j1=2,j2=1", beta=4, cells=8)
    assert "group=0+0@1" in result.ansatz
    assert -np.log(dense.sign(result.eased.matrix(2), 4)) < 0.8391
    for gate in result.gates:
        assert np.sort(abs(gate)) == approx(np.tile([0, 0, 0.5**0.5, 0.5**0.5], (4, 1)), abs=1e-9)


def test_bell_states_beat_singlet_and_triplets_on_a_shastry_sutherland_plaquette():
    pointing = [(1, (2, 3)), (3, (6, 7)), (6, (4, 5)), (4, (0, 1))]
    dimers = [(0, 1), (2, 3), (4, 5), (6, 7)]
    bonds = {"j": [(spin, other) for spin, dimer in pointing for other in dimer], "j_dimer": dimers}
    h = stoqify.Lattice([0.5] * 8, bonds, dimers).hamiltonian(j=0.63, j_dimer=1)
    conserving, free = (run(h, ansatz, beta=4) for ansatz in ("onsite:conserve=sz", "onsite"))
    assert -np.log(conserving.after.sign) == approx(0.0266, abs=1e-4)
    assert -np.log(dense.sign(dense.rotate(h.matrix(), free.gates), 4)) < 0.0039
    for gate in conserving.gates:
        assert gate @ np.diag([1, 0, 0, -1]) @ gate.T == approx(np.diag([1, 0, 0, -1]))
