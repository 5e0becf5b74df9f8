"""The operators that a model file names: `S.S`, `(S.S)^2`, `Sx Sx + Sy Sy`, `Sz^2`, `X Z X`."""

import re
from collections.abc import Sequence

import numpy as np

from stoqify import StoqifyError
from stoqify.toolkit import exchange, spin_operators

from .lines import excerpt

_EXCHANGE = re.compile(r"s[.·*]s|\(s[.·*]s\)\^(\d)")
_FACTOR = re.compile(r"(s[xyz+-]|[ixyz])(?:\^(\d))?")
_KNOWN = "Write S.S, (S.S)^2, or one word per site from Sx, Sy, Sz, S+, S-, X, Y, Z and I, each perhaps with ^2."


def named_operator(name: str, spins: Sequence[float]) -> list[tuple[int, list[np.ndarray]]]:
    """The signs and factors of the products that make up the operator, on sites with these spins."""
    parts = re.split(r"\s([+-])\s", name.lower())
    signs = [1, *(1 if sign == "+" else -1 for sign in parts[1::2])]
    return [(sign, _product(part.strip(), spins)) for sign, part in zip(signs, parts[::2], strict=True)]


def _product(name: str, spins: Sequence[float]) -> list[np.ndarray]:
    bond = _EXCHANGE.fullmatch(name.replace(" ", ""))
    words = [] if bond else [_factor_name(word) for word in name.split()]
    if len(spins) != (needed := 2 if bond else len(words)):
        remedy = "Put each place in brackets of its own, as in sites = [[0, 1]]." if len(spins) == 1 else _KNOWN
        raise StoqifyError(f"the operator {excerpt(name)} acts on {needed} sites, not {len(spins)}. {remedy}")
    if bond:
        return [np.linalg.matrix_power(exchange(spins[0], spins[1]), int(bond[1] or 1))]
    return [
        np.linalg.matrix_power(_factor(word, spin), power) for (word, power), spin in zip(words, spins, strict=True)
    ]


def _factor_name(word: str) -> tuple[str, int]:
    if not (found := _FACTOR.fullmatch(word)):
        raise StoqifyError(f"no operator is named {excerpt(word)}. {_KNOWN}")
    return found[1], int(found[2] or 1)


def _factor(word: str, spin: float) -> np.ndarray:
    operators = spin_operators(spin)
    if word == "i":
        return np.eye(len(operators["z"]))
    if word[0] == "s":
        return operators[word[1]]
    if spin != 0.5:
        raise StoqifyError(f"the Pauli matrix {word.upper()} needs a spin 1/2, not {spin:g}. Write S{word}.")
    return 2 * operators[word]
