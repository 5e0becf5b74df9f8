"""The YAML input of spin-ed."""

import re
from typing import Any

from pydantic import Field

from stoqify import Format, Hamiltonian, StoqifyError
from stoqify.toolkit import MAX_SITES, InputFile, sum_operators

from ..pauli_words import check_count
from ..schemas import OpenSchema, S, Schema, complex_matrix, validated, within
from ..yaml_files import loaded_yaml
from .leftovers import known_keys, note_sector

MAX_WIDTH = 12  # sites of one matrix


class _Basis(Schema):
    number_spins: int = Field(ge=1, le=MAX_SITES)
    hamming_weight: Any = None
    spin_inversion: Any = None
    symmetries: Any = None
    particle: str = Field("spin-1/2", pattern="(?i)^spin(-1/2)?$")


class _Term(Schema):
    matrix: list[Any]
    sites: list[list[int]]
    name: Any = None


class _Operator(Schema):
    terms: list[Any]
    name: Any = None


class _Input(OpenSchema):
    basis: Any
    hamiltonian: Any


class SpinEd(Format):
    """The YAML input of spin-ed: matrices, each with the tuples of spins 1/2 that it acts on."""

    @classmethod
    def recognizes(cls, source: Any) -> float:
        if not isinstance(source, InputFile):
            return 0
        keys = (rf"""(?:^|[{{,])[ \t"']*+{key}[ \t"']*+:""" for key in ("hamiltonian", "number_spins"))
        return 0.95 * all(re.search(key, source.text[:1_000_000], re.I | re.M) for key in keys)  # even as JSON

    def read(self, source: InputFile) -> Hamiltonian:
        def part(schema: type[S], table: Any, name: str) -> S:
            return validated(schema, known_keys(source, table, " ".join(schema.model_fields), "spin-ed"), name)

        given = validated(_Input, loaded_yaml(source.text))
        listed = part(_Operator, given.hamiltonian, "hamiltonian").terms
        if any(isinstance(term, dict) and "expression" in term for term in listed):
            raise StoqifyError(
                "This is input for lattice-symmetries, whose expressions are not read. Give each term a `matrix` in "
                "place of its `expression`, with spin down first as spin-ed has it, or write a model file."
            )
        basis = part(_Basis, given.basis, "basis")
        terms = [part(_Term, term, f"hamiltonian.terms[{number}]") for number, term in enumerate(listed)]
        check_count(sum(len(term.sites) for term in terms))
        pieces: list[Any] = []
        for number, term in enumerate(terms):
            with within(f"hamiltonian.terms[{number}]"):
                pieces += _pieces(term)
        keys = ("hamming_weight", "spin_inversion", "symmetries")
        if sector := [key for key in keys if getattr(basis, key) not in (None, [], "", "null", "Null", "NULL", "~")]:
            note_sector(source, ", ".join(sector))
        return sum_operators([2] * basis.number_spins, pieces)


def _pieces(term: _Term) -> list[Any]:
    widths = set(map(len, term.sites))
    if len(widths) > 1 or not widths <= set(range(1, MAX_WIDTH + 1)):
        raise StoqifyError(f"all tuples of sites must have one length, from 1 to {MAX_WIDTH}.")
    if not widths:
        return []
    matrix = complex_matrix(term.matrix, 2 ** widths.pop())[::-1, ::-1]  # spin-ed has spin down first
    return [(1, [matrix], sites, None) for sites in term.sites]
