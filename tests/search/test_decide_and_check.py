import autograd.numpy as anp
import numpy as np
import pytest

import stoqify
from stoqify.toolkit import Kernel
from stoqify_plugins import ANSATZE, MEASURES, MODELS, OPTIMIZERS


@pytest.mark.parametrize(
    ("a", "b", "ansatz", "answer"),
    [
        (1, 2, "clifford", "yes"),
        (0, 1, "clifford", "no"),
        (0.5, 1.5, "clifford", "unknown"),
        (0, 0.01, "onsite", "unknown"),
    ],
)
def test_the_pentagon_keeps_one_edge_uncut(a, b, ansatz, answer):
    decision = stoqify.decide(stoqify.model("maxcut" if ansatz == "clifford" else "graph"), a, b, ansatz)
    assert decision.answer == answer
    assert decision.lower_bound <= decision.upper_bound
    assert (decision.witness is not None and stoqify.nu(decision.witness.eased) <= a + 1e-9) == (answer == "yes")


def test_a_lattice_is_decided_per_cell_of_the_model():
    answers = [stoqify.decide("j1j2-chain", 0, b, "clifford:period=2").answer for b in (0.125, 0.13)]
    assert answers == ["no", "unknown"]


def test_the_problem_needs_a_gap():
    with pytest.raises(stoqify.StoqifyError, match="b > a"):
        stoqify.decide("maxcut", 1, 1)


@pytest.mark.parametrize("component", [c for kind in (MODELS, ANSATZE, MEASURES, OPTIMIZERS) for c in kind.values()])
def test_the_built_ins_pass_the_checker(component):
    assert stoqify.check(component)


class WrongGradient(stoqify.Measure):
    def value(self, h):
        return sum(np.sum(term.matrix**4) for term in h.terms)

    def kernel(self, h):
        def evaluate(entries, slopes):
            slopes[:] = 3 * entries[: len(slopes)] ** 3
            return np.sum(entries**4)

        return Kernel.of(evaluate, 1000)


class Shearing(stoqify.Ansatz):
    def circuit(self, h):
        return stoqify.Circuit(h, [stoqify.Gate(d) for d in h.dims])

    def gates(self, searched):
        return [anp.triu(gate) for gate in searched]


class Idle(stoqify.Optimizer):
    def minimize(self, objective, start, rng):
        return stoqify.Outcome(start, objective.value(start), stoqify.Stop.CONVERGED)


class Unseeded(stoqify.Model):
    def hamiltonian(self):
        return stoqify.Hamiltonian.from_paulis([(np.random.default_rng().random(), "X", (0,))])


@pytest.mark.parametrize(
    ("component", "hint"),
    [(WrongGradient, "gradient"), (Shearing, "orthogonal"), (Idle, "lowers the value"), (Unseeded, "same Hamiltonian")],
)
def test_the_checker_catches_faults(component, hint):
    with pytest.raises(stoqify.StoqifyError, match=hint):
        stoqify.check(component)


def test_an_installed_component_is_checked_by_name():
    assert "its gradient matches finite differences" in stoqify.check("nu:p=2")
    with pytest.raises(stoqify.StoqifyError, match="Did you mean 'lbfgs'"):
        stoqify.check("lbgfs")


def test_a_decision_shows_itself_in_one_line():
    decision = stoqify.decide("maxcut", 1, 2)
    assert repr(decision) == "Decision: yes; the least nu_1 lies between 0 and 1. The basis is in `witness`."
    assert decision.witness.source.startswith("maxcut")
