from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import dense
import stoqify
import stoqify.toolkit
from stoqify import StoqifyError
from stoqify._files.sources import resolve_model

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
HALF = [dense.PAULI[axis] / 2 for axis in "XYZ"]
RAISING = np.sqrt(2) * np.eye(3, k=1)
ONE = [(RAISING + RAISING.T) / 2, (RAISING - RAISING.T) / 2j, np.diag([1.0, 0, -1])]


def dot(first, second):
    return sum(map(np.kron, first, second)).real


def sawtooth(base, tip, field):
    bonds = [(base, 0, 2), (tip, 0, 1), (tip, 1, 2)]
    dims = [2] * 6
    total = sum(
        j * dense.on_sites(dense.HEISENBERG, [(a + c) % 6, (b + c) % 6], dims) for j, a, b in bonds for c in (0, 2, 4)
    )
    return total - field * sum(dense.on_sites(HALF[2], [site], dims) for site in range(6))


def test_a_chain_however_it_is_saved(resaved):
    assert stoqify.model(resaved((EXAMPLES / "sawtooth.toml").read_text())).matrix(3) == approx(sawtooth(0.5, 1, 0))


def test_parameters_are_options_and_the_spec_names_them_all():
    source = resolve_model(f"{EXAMPLES / 'sawtooth.toml'}:j-base=0.3,field=9", Field=np.float64(0.2))
    assert source.hamiltonian.matrix(3) == approx(sawtooth(0.3, 1, 0.2))
    assert source.spec.endswith("j_base=0.3,j_tip=1.0,field=0.2")
    assert stoqify.model(source.spec, j_tip=2).matrix(3) == approx(sawtooth(0.3, 2, 0.2))
    with pytest.raises(StoqifyError, match="Did you mean 'j_tip'"):
        stoqify.model(EXAMPLES / "sawtooth.toml", jtip=1)
    with pytest.raises(StoqifyError, match="j_tip"):
        stoqify.model(EXAMPLES / "sawtooth.toml", j_tip="large")


def test_a_finite_cluster_of_mixed_spins():
    dims, angle = [3, 3, 2], 0.1 * np.pi
    bond = dot(ONE, ONE)
    expected = dense.on_sites(np.cos(angle) * bond + np.sin(angle) * bond @ bond, [0, 1], dims)
    for site in (0, 1):
        expected += np.cos(angle) * dense.on_sites(dot(ONE, HALF), [site, 2], dims)
        expected += 0.3 * dense.on_sites(ONE[2] @ ONE[2], [site], dims)
    assert stoqify.model(EXAMPLES / "mixed_cluster.toml").matrix() == approx(expected)


def test_a_plane_of_clusters():
    h = stoqify.model(EXAMPLES / "dimer_plane.toml", delta=0.4)
    strings = [(2 / 4, a + a, (2 * cell, 2 * cell + 1)) for a in "XYZ" for cell in range(4)]
    for first, second in ((0, 1), (2, 3), (0, 2), (1, 3)):
        for s, t, axis in ((s, t, axis) for s in (0, 1) for t in (0, 1) for axis in "XYZ"):
            coupling = 0.8 if s != t else 0.4 if axis == "Z" else 1
            strings.append((coupling / 4, axis * 2, (2 * first + s, 2 * second + t)))
    assert h.dims == (4,)
    assert h.matrix((2, 2), "open") == approx(dense.paulis(strings, 8))


def model(body, spins="[0.5, 0.5]"):
    return f"spins = {spins}\n[parameters]\nlambda = 0.5\n[[terms]]\n{body}\n"


def test_operators_by_name(saved):
    text = model(
        'Operator = "s+ s- I + S- S+ I - X z X"\ncoupling = "2^2 * Lambda"\nsites = [[2, 0, 1]]', '["1/2", 0.5, 0.5]'
    )
    expected = dense.paulis([(1, "XX", (2, 0)), (1, "YY", (2, 0)), (-2, "XZX", (2, 0, 1))], 3)
    assert stoqify.model(saved(text)).matrix() == approx(expected)


def test_a_long_string_stays_a_product(saved):
    string = " Z" * 28
    text = model(f'operator = "S+{string} S- + S-{string} S+"\nsites = [{list(range(30))}]', [0.5] * 30)
    strings = stoqify.toolkit.pauli_strings(stoqify.model(saved(text)))
    assert sorted(strings) == [(approx(0.5), f"{end}{'Z' * 28}{end}", tuple(range(30))) for end in "XY"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (model('operator = "S.S"\nsites = [[0, 1]'), "not valid TOML"),
        (model('operator = "S.S"\ncoupling = 0,5\nsites = [[0, 1]]'), "line 6"),
        (model('operater = "S.S"\nsites = [[0, 1]]'), r"terms\[0\].*Did you mean 'operator'"),
        (model('operator = "S.S"'), "lacks the key 'sites'"),
        (model("sites = [[0, 1]]"), "either an operator"),
        (model('operator = "Sq Sz"\nsites = [[0, 1]]'), "no operator is named 'sq'"),
        (model('operator = "S.S"\nsites = [0, 1]'), "acts on 2 sites, not 1. Put each place in brackets"),
        (model('operator = "Sz"\nsites = [0]').replace("[parameters]", "[parameters]\nLambda = 1"), "ignore case"),
        (model('operator = "S.S"\nsites = [[0, 2]]'), "out of range"),
        (model('operator = "S.S"\nsites = [[0, 0]]'), "twice"),
        (model('operator = "S.S"\nsites = [[0, 1, [1]], [0, 1, [1, 0]]]'), "differ in length"),
        (model('operator = "S.S"\nsites = [[0, 1, [1000000000000]]]'), "at most 1000"),
        (model('operator = "X"\nsites = [0]', "[1]"), "needs a spin 1/2"),
        (model('operator = "Sz"\nsites = [0]', "[0.7]"), "spin is one of"),
        (model("matrix = [[1, 0], [0, 1]]\nsites = [[0, 1]]"), "4 rows"),
        (model('operator = "S+ S-"\nsites = [[0, 1]]'), "not Hermitian"),
        (model('operator = "Sx Sy"\nsites = [[0, 1]]'), "truly complex"),
        (model('operator = "Sz"\nsites = [0]\ncoupling = "lamda"'), "Did you mean 'lambda'"),
        (model('operator = "Sz"\nsites = [0]\ncoupling = "9^9^9^9"'), "no finite"),
        (model('operator = "Sz"\nsites = [0]\ncoupling = "sqrt(-1)"'), "no finite"),
        (model('operator = "Sz"\nsites = [0]\ncoupling = "open(0).read()"'), "not a formula"),
        (model("sites = " + "[" * 5000), "nested"),
        (model("a." * 5000 + "b = 1"), "nested"),
    ],
    ids=lambda value: value[-24:],
)
def test_faults_are_named(text, message, saved):
    with pytest.raises(StoqifyError, match=f"H.txt: .*{message}"):
        stoqify.model(saved(text))
