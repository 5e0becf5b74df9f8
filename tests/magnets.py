"""Small magnets in the laboratory's units, from dense matrices and CODATA's constants. All is per spin."""

from functools import reduce

import numpy as np

TESLA, GAS, CURIE, MOMENT = 0.67171381, 8.31446262, 0.37514810, 5584.9394  # K; J/(mol K); emu K/mol; emu/mol


def spin(s):
    m = np.arange(s, -s - 1, -1)
    up = np.diag(np.sqrt(s * (s + 1) - m[1:] * (m[1:] + 1)), 1)
    return np.array([(up + up.T) / 2, (up - up.T) / 2j, np.diag(m)])


def spins(*sizes):
    """[spin, axis, row, column]."""
    eyes = [np.eye(int(2 * s + 1)) for s in sizes]
    return np.array([[reduce(np.kron, [*eyes[:k], a, *eyes[k + 1 :]]) for a in spin(s)] for k, s in enumerate(sizes)])


def dot(a, b):
    return sum(a @ b)


def thermal(matrix, operators, t, tesla=0.0, g=2.0, direction=(0, 0, 1)):
    """M in mu_B, dM/dB in emu/mol, and C in J/(mol K)."""
    total = np.tensordot(np.divide(direction, np.linalg.norm(direction)), operators.sum(axis=0), 1)

    def at(b):
        levels, states = np.linalg.eigh(matrix - g * TESLA * b * total)
        p = np.exp((levels[0] - levels) / t) / np.exp((levels[0] - levels) / t).sum()
        moment = p @ np.diag(states.conj().T @ total @ states).real
        return np.array([g * moment, GAS * (p @ levels**2 - (p @ levels) ** 2) / t**2]) / len(operators)

    (moment, heat), slope = at(tesla), (at(tesla + 1e-4) - at(tesla - 1e-4))[0] / 2e-4
    return {"magnetization": moment, "susceptibility": slope * MOMENT / 1e4, "specific_heat": heat}


def model_file(folder, sizes, parameters, *terms):
    text = f"spins = {sizes}\n[parameters]\n" + "".join(f"{name} = {value}\n" for name, value in parameters.items())
    text += "".join(f'[[terms]]\noperator = "{o}"\ncoupling = "{c}"\nsites = {sites}\n' for o, c, sites in terms)
    (folder / "magnet.toml").write_text(text)
    return str(folder / "magnet.toml")
