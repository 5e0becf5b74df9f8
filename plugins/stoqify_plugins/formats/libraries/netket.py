"""NetKet's operators."""

from typing import Any

from stoqify import Format, Hamiltonian, StoqifyError
from stoqify.toolkit import sum_operators

from .origin import check_kind, comes_from, require


class NetKet(Format):
    """A NetKet LocalOperator, read and written; also Heisenberg, Ising, PauliStrings and their like."""

    @classmethod
    def recognizes(cls, source: Any) -> float:
        return comes_from("netket", source)

    def read(self, source: Any) -> Hamiltonian:
        check_kind("netket", source, None, "a NetKet operator")
        if hasattr(source, "to_local_operator"):
            source = source.to_local_operator()
        if comes_from("netket", source, "PauliStringsBase"):
            labels = zip(source.weights.tolist(), map(str, source.operators), strict=True)
            strings = ((weight, label, range(len(label))) for weight, label in labels)
            return Hamiltonian.from_paulis(strings, qubits=source.hilbert.size)
        if not hasattr(source, "acting_on"):
            raise StoqifyError(f"A {type(source).__name__} has no local terms to read. Build a LocalOperator.")
        pieces = [(1, [matrix], sites, None) for matrix, sites in zip(source.operators, source.acting_on, strict=True)]
        return sum_operators(source.hilbert.shape, [*pieces, (complex(source.constant), [], (), None)])

    def write(self, h: Hamiltonian, cells: tuple[int, ...] | None, boundary: str) -> Any:
        finite, netket = h.cut(cells, boundary).merged(), require("netket")
        spins = [netket.hilbert.Spin((d - 1) / 2) for d in finite.dims]
        space = spins[0] ** len(spins) if len(set(finite.dims)) == 1 else netket.hilbert.TensorHilbert(*spins)
        matrices, sites = [term.matrix.copy() for term in finite.terms], [list(term.sites) for term in finite.terms]
        return netket.operator.LocalOperator(space, matrices, sites, dtype=float)
