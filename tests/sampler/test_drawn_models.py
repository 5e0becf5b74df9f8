"""Drawn models against dense matrices: a number is right, or it comes with a warning."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dense
import drawn
import stoqify

SEEDS = st.integers(0, 10**6)


def assert_right_or_flagged(comparison):
    assert comparison.pulls or comparison.warnings
    assert comparison.warnings or max(map(abs, comparison.pulls.values())) < 4.5, comparison


@pytest.mark.slow
@settings(max_examples=20)
@given(SEEDS)
def test_the_operator_and_its_spins_survive_files_cuts_groups_and_gates(tmp_path_factory, seed):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("drawn")
    h, cells, boundary, dims, matrix, story = case = drawn.reshaped(rng, drawn.model(rng), folder)
    assert h.matrix(cells, boundary) == pytest.approx(matrix, abs=1e-12), story
    assert [d for spins in h.cut(cells, boundary).constituents for d in spins] == dims and not h.guessed, story
    result = drawn.eased(rng, case)
    rotated = drawn.through_file(rng, result.eased, folder, story).cut(cells and result.eased_cells(cells), boundary)
    ours, exact = drawn.Thermal(rotated.matrix(), 1), drawn.Thermal(matrix, 1)
    total = sum(dense.on_sites(term.matrix, term.sites, rotated.dims) for term in rotated.sz)
    moment = sum(drawn.placed({k: drawn.spin(d)[2]}, dims) for k, d in enumerate(dims))
    assert ours.levels == pytest.approx(exact.levels, abs=1e-9), story
    assert ours.susceptibility(total) == pytest.approx(exact.susceptibility(moment), abs=1e-6), story


@settings(max_examples=6)
@given(SEEDS)
def test_a_few_drawn_models(tmp_path_factory, seed):
    assert_right_or_flagged(drawn.compared(seed, tmp_path_factory.mktemp("drawn"), sweeps=[5_000], betas=[1, 2]))


@pytest.mark.slow
@settings(max_examples=80)
@given(SEEDS)
def test_many_drawn_models(tmp_path_factory, seed):
    assert_right_or_flagged(drawn.compared(seed, tmp_path_factory.mktemp("drawn")))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [141, 325])
def test_rare_states_of_small_ising_magnets(seed, tmp_path):
    """A Binder ratio that a rare large moment raises; and a cluster that is frozen while the whole magnet flips."""
    comparison = drawn.compared(seed, tmp_path)
    assert not comparison.warnings
    assert_right_or_flagged(comparison)


@pytest.mark.slow
@settings(max_examples=30)
@given(SEEDS)
def test_drawn_magnets_that_freeze(seed):
    assert_right_or_flagged(drawn.ordered(seed))


def test_a_correlation_of_operators_that_are_not_hermitian(rng):
    """With a complex Hamiltonian and complex diagonals, in a rotated basis."""
    bond = dense.random_hermitian(rng, 4)
    a, b = rng.normal(size=(2, 2, 2)) + 1j * rng.normal(size=(2, 2, 2))
    result = stoqify.run(stoqify.Hamiltonian.chain(bond), "onsite", "nu", starts=1)
    pair, times = (stoqify.Term(a, [0]), stoqify.Term(b, [1])), [0, 0.3, 1]
    found = stoqify.sample(result, 1, 3, 60_000, correlations={"ab": pair}, times=times).correlations["ab"]
    exact = drawn.Thermal(dense.chain(bond, 3), 1)
    for tau, (mean, error) in zip(times, found, strict=True):
        value = exact.correlation(drawn.placed({0: a}, [2] * 3), drawn.placed({1: b}, [2] * 3), tau)
        assert abs(mean - value) < 4 * error < 0.3
    moved = result.transform(pair[0]).matrix
    assert moved == pytest.approx(result.gates[0] @ a @ result.gates[0].conj().T)
    with pytest.raises(stoqify.StoqifyError, match="not Hermitian"):
        stoqify.sample(result, 1, 3, observables={"a": pair[0]})


def test_round_off_does_not_pass_for_a_binder_ratio():
    terms = stoqify.model("bilinear-biquadratic:alpha=-0.93").terms
    noisy = stoqify.Hamiltonian([3], terms, sz=[stoqify.Term(np.diag([1, 1e-15, -1]), [0], [[0]])])
    with pytest.warns(stoqify.StoqifyWarning, match="ratio binder is unknown"):
        assert np.isnan(
            stoqify.sample(noisy, 8, 4, 4_000, quantities=["binder"], tempering=False).observables["binder"].mean
        )
