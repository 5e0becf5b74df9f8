"""Circuits of orthogonal gates, and what they do to a Hamiltonian."""
