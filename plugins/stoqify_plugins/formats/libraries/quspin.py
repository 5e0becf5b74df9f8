"""QuSpin's static lists."""

from functools import cache
from typing import Any

import numpy as np

from stoqify import Format, Hamiltonian, StoqifyError
from stoqify.toolkit import sum_operators

from .origin import comes_from, require


class QuSpin(Format):
    """A QuSpin static list with its spin basis, as the pair (static, basis)."""

    @classmethod
    def recognizes(cls, source: Any) -> float:
        return comes_from("quspin", source[-1] if isinstance(source, tuple | list) and source else source)

    def read(self, source: Any) -> Hamiltonian:
        basis, listed = _operator_list(source)
        if not (comes_from("quspin", basis, "spin_basis_1d") or comes_from("quspin", basis, "spin_basis_general")):
            raise StoqifyError(f"Only QuSpin's spin bases can be read, not {type(basis).__name__}. Map it to spins.")
        spin = f"{basis.sps - 1}/2" if basis.sps % 2 == 0 else str(basis.sps // 2)
        site = require("quspin.basis").spin_basis_1d(1, S=spin, pauli=basis._pauli)

        @cache
        def matrix(letter: str) -> np.ndarray:
            """QuSpin builds it, so that its factors of 2 need not be known here."""
            try:
                values, rows, columns = site.Op(letter, [0], 1.0, np.complex128)
            except Exception as error:
                raise StoqifyError(f"QuSpin has no operator {letter!r} for spin {spin} ({error}). Check it.") from None
            full = np.zeros((basis.sps,) * 2, complex)
            full[rows, columns] = values
            return full

        pieces = ((coupling, list(map(matrix, letters)), sites, None) for letters, sites, coupling in listed)
        return sum_operators([basis.sps] * basis.N, pieces)


def _operator_list(source: Any) -> tuple[Any, list[tuple[str, list[int], complex]]]:
    """The basis, and each term as (letters, sites, coupling). A built `hamiltonian` is only a matrix."""
    try:
        static, basis = source if isinstance(source, tuple | list) else ()
        listed = [(word, list(map(int, sites)), complex(j)) for word, rows in static for j, *sites in rows]
        if all(isinstance(word, str) and len(word) == len(sites) for word, sites, _ in listed):
            return basis, listed
    except (TypeError, ValueError):
        pass
    raise StoqifyError('Give QuSpin\'s terms with their basis, one site per letter: ([["zz", [[1.0, 0, 1]]]], basis).')
