"""The Pauli sums of Qiskit and OpenFermion. Qubit k is site k."""

from typing import Any

from pydantic import Field

from stoqify import Format, Hamiltonian
from stoqify.toolkit import MAX_SITES, pauli_strings

from .origin import check_kind, comes_from, require


class Qiskit(Format):
    """A Qiskit SparsePauliOp, read and written. Qubit k is site k, so Qiskit's own matrix is in reverse order."""

    @classmethod
    def recognizes(cls, source: Any) -> float:
        return comes_from("qiskit", source)

    def read(self, source: Any) -> Hamiltonian:
        check_kind("qiskit", source, "SparsePauliOp", "a SparsePauliOp")
        strings = ((coefficient, letters, qubits) for letters, qubits, coefficient in source.to_sparse_list())
        return Hamiltonian.from_paulis(strings, qubits=source.num_qubits)

    def write(self, h: Hamiltonian, cells: tuple[int, ...] | None, boundary: str) -> Any:
        finite = h.cut(cells, boundary)
        listed = [(letters, qubits, coefficient) for coefficient, letters, qubits in pauli_strings(finite)]
        qubits = sum(d.bit_length() - 1 for d in finite.dims)
        return require("qiskit.quantum_info").SparsePauliOp.from_sparse_list(listed, num_qubits=qubits)


class OpenFermion(Format):
    """An OpenFermion QubitOperator."""

    qubits: int | None = Field(None, ge=1, le=MAX_SITES, description="The number of qubits, if the last ones are idle.")

    @classmethod
    def recognizes(cls, source: Any) -> float:
        return comes_from("openfermion", source)

    def read(self, source: Any) -> Hamiltonian:
        check_kind("openfermion", source, "QubitOperator", "a QubitOperator, such as jordan_wigner returns")
        strings = (
            (coefficient, "".join(letter for _, letter in factors), [site for site, _ in factors])
            for factors, coefficient in source.terms.items()
        )
        return Hamiltonian.from_paulis(strings, qubits=self.qubits)
