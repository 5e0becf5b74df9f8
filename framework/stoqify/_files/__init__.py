"""Hamiltonians in from names, files and objects, and out to other programs."""
