"""How far a Hamiltonian is from stoquastic: sums over its positive off-diagonal entries."""
