"""Stochastic series expansion that is right in any basis.

`system` turns a Hamiltonian and its observables into tables, `chain` runs the `kernels` on them, `binning` turns the
measurements into estimates, and `sampling` joins the three.
"""
