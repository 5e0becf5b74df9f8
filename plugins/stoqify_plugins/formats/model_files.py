"""A user's own spin model, described in TOML."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from pydantic import ConfigDict, Field

from stoqify import Format, Hamiltonian, StoqifyError
from stoqify.toolkit import InputFile, spin_operators, suggestion, sum_operators

from .arithmetic import evaluate
from .named_operators import named_operator
from .schemas import Schema, parsed

MAX_OFFSET = 1000

Place = tuple[list[int], list[list[int]]]  # sites, and the cell of each; [] where none is written


class _Term(Schema):
    sites: list[Any] = Field(min_length=1)
    operator: str | None = None
    matrix: list[list[Any]] | None = None
    coupling: Any = 1.0
    name: str = ""


class _Model(Schema):
    spins: list[Any] = Field(min_length=1)
    terms: list[_Term] = Field(min_length=1)
    parameters: dict[str, Any] = Field(default_factory=dict)
    clusters: list[Any] = Field(default_factory=list)
    name: str = ""


class ModelFile(Format):
    """A model file in TOML: a cell's spins, and terms with named parameters. These are its options."""

    model_config = ConfigDict(extra="allow")

    @classmethod
    def recognizes(cls, source: Any) -> float:
        signature = r"""^[ \t]*+(?:["']?spins?["']?\s*+=|\[\[\s*+terms?\s*+\]\]|\[\s*+parameters\s*+\])"""
        return 0.8 * (isinstance(source, InputFile) and bool(re.search(signature, source.text[:100_000], re.I | re.M)))

    def read(self, source: InputFile) -> Hamiltonian:
        model = parsed(_Model, source.text, "TOML")
        parameters = _parameters(model.parameters, self.model_extra or {})
        source.options.update(parameters)
        with _within("spins"):
            spins = [evaluate(spin, {}) for spin in model.spins]
            dimension = {spin: len(spin_operators(spin)["z"]) for spin in set(spins)}
        places = []
        for number, term in enumerate(model.terms):
            with _within(f"terms[{number}].sites"):
                places.append([_place(entry, len(spins)) for entry in term.sites])
        home = next(([0] * len(cell) for family in places for _, cells in family for cell in cells if cell), [])
        pieces: list[Any] = []
        for number, (term, family) in enumerate(zip(model.terms, places, strict=True)):
            with _within(f"terms[{number}]"):
                pieces += _pieces(term, family, home, spins, parameters)
        h = sum_operators([dimension[spin] for spin in spins], pieces)
        with _within("clusters"):
            clusters = [_place(cluster, len(spins)) for cluster in model.clusters]
            members = [[(site, cell or home) for site, cell in zip(*cluster, strict=True)] for cluster in clusters]
            return h.grouped(members).merged() if members else h


def _parameters(declared: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, float]:
    """The declared values, with the options laid over them."""
    names = [name.lower().replace("-", "_") for name in declared]
    for name in names:
        if names.count(name) > 1:
            raise StoqifyError(f"Two parameters are named {name!r}, since names ignore case. Rename one.")
        if not name.isidentifier() or name in ("pi", "format"):
            raise StoqifyError(f"{name!r} cannot name a parameter. Use one word, other than pi and format.")
    given = {key.lower(): value for key, value in options.items()}
    for key in sorted(given.keys() - names):
        known = f"Its parameters are: {', '.join(names)}." if names else "It declares none."
        raise StoqifyError(f"The model has no parameter {key!r}.{suggestion(key, names)} {known}")
    values: dict[str, float] = {}
    for name, default in zip(names, declared.values(), strict=True):
        with _within(f"parameters.{name}"):
            values[name] = evaluate(given.get(name, default), {})
    return values


def _place(entry: Any, count: int) -> Place:
    """[0, 1, [1, 0]] is spin 0, and spin 1 of the cell one step along x: a list is the cell of the site before it."""
    sites: list[int] = []
    cells: list[list[int]] = []
    for item in entry if isinstance(entry, list) and entry else [entry]:
        if type(item) is int:
            if not 0 <= item < count:
                raise StoqifyError(f"{entry} names the spin {item}, out of range: they are 0 to {count - 1}.")
            sites.append(item)
            cells.append([])
        elif _is_offset(item) and cells and not cells[-1]:
            cells[-1] = item
        else:
            raise StoqifyError(
                f"{str(entry)[:60]} is no list of sites. Write [0, 1], or [0, 1, [1, 0]] to put spin 1 in another "
                f"cell, with 1 to 3 whole numbers of at most {MAX_OFFSET}."
            )
    return sites, cells


def _is_offset(item: Any) -> bool:
    return isinstance(item, list) and 0 < len(item) < 4 and all(type(x) is int and abs(x) <= MAX_OFFSET for x in item)


def _pieces(
    term: _Term, family: list[Place], home: list[int], spins: list[float], parameters: Mapping[str, float]
) -> Iterator[Any]:
    if (term.operator is None) == (term.matrix is None):
        raise StoqifyError('give either an operator, such as operator = "S.S", or a matrix.')
    coupling = evaluate(term.coupling, parameters)

    @cache
    def products(acted_on: tuple[float, ...]) -> list[tuple[int, list[np.ndarray]]]:
        if term.matrix is None:
            return named_operator(term.operator or "", acted_on)
        size = int(np.prod([2 * spin + 1 for spin in acted_on[:60]]))
        if {len(term.matrix), *map(len, term.matrix)} != {size}:
            raise StoqifyError(f"the matrix does not fit its sites. Give {size} rows of {size} entries.")
        return [(1, [np.array([[evaluate(entry, parameters) for entry in row] for row in term.matrix])])]

    for sites, written in family:
        cells = [cell or home for cell in written]
        if any(len(cell) != len(home) for cell in cells):
            raise StoqifyError(f"the cells {cells} differ in length from the first one. Give all {len(home)} numbers.")
        if len({(site, *cell) for site, cell in zip(sites, cells, strict=True)}) < len(sites):
            raise StoqifyError(f"a site appears twice in {sites}. For a bond to another cell, write [0, 0, [1]].")
        for sign, factors in products(tuple(spins[site] for site in sites)):
            yield sign * coupling, factors, sites, cells if home else None


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except StoqifyError as error:
        raise type(error)(f"{place}: {error}") from None
