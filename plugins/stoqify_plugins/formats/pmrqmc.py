"""The H.txt of PMRQMC, the permutation matrix representation code of Barash, Babakhani and Hen."""

import itertools
import re
import warnings
from typing import Any

from stoqify import Format, Hamiltonian, StoqifyWarning
from stoqify.toolkit import MAX_SITES, InputFile, pauli_strings

from .lines import Line, content_lines, excerpt, opens_with_count, without_titles
from .numerals import index, is_number, number, with_decimal_points
from .pauli_words import String, check_count, checked_sites
from .tables import cells, full_cells

DROPPED = 1e-8  # PMRQMC ignores coefficients up to this

_LETTERS = dict(zip("XYZIxyzi123", "XYZIXYZIXYZ", strict=True))
_FACTOR = re.compile(r"""[\s,;"]\d++[\s,;"]++[xyz](?:[\s,;"]|$)""", re.I)


class Pmrqmc(Format):
    """PMRQMC's H.txt, read and written: lines such as `0.25 1 X 2 X`, with sites from 1."""

    @classmethod
    def recognizes(cls, source: Any) -> float:
        if not isinstance(source, InputFile):
            return 0
        rows = [cells(line.text[:200]) for line in itertools.islice(content_lines(source.text), 50)]
        terms = (row for row in rows if len(row) > 2 and is_number(row[0]) and row[1].isdigit())
        return 0.6 * any(_FACTOR.search(" ".join(row)) for row in terms)

    def read(self, source: InputFile) -> Hamiltonian:
        lines = with_decimal_points(source, without_titles(source, list(content_lines(source.text)), _is_title))
        check_count(len(lines))
        return Hamiltonian.from_paulis(map(_string, lines))

    def write(self, h: Hamiltonian, cells: tuple[int, ...] | None, boundary: str) -> str:
        finite = h.cut(cells, boundary)
        strings = pauli_strings(finite)
        sizes = [abs(c) for c, letters, _ in strings if letters]
        if max((size for size in sizes if size <= DROPPED), default=0) > 1e-6 * max(sizes, default=0):
            message = f"PMRQMC drops coefficients up to {DROPPED:g}, and some matter here. Use a smaller energy unit."
            warnings.warn(message, StoqifyWarning, stacklevel=2)
        last = sum(d.bit_length() - 1 for d in finite.dims) - 1
        if not any(last in sites for _, _, sites in strings):
            strings.append((0.0, "Z", (last,)))  # the highest site is all that tells the number of qubits
        return "".join(
            " ".join([repr(float(c)), *(f"{site + 1} {letter}" for site, letter in zip(sites, letters, strict=True))])
            + "\n"
            for c, letters, sites in strings
        )


def _is_title(text: str) -> bool:
    words = cells(text[:2000])
    numbered = _FACTOR.search(text) or (words and is_number(words[0]) and not opens_with_count(text))
    return not numbered and bool(re.search(r"[^\W\d]{2}", text) or re.match("[a-z]", text, re.I))


def _string(line: Line) -> String:
    coefficient, *words = full_cells(line) or [""]
    value = number(coefficient, line)
    if len(words) % 2:
        raise line.fault("a term is a coefficient, then pairs of site and letter, as in `0.25 1 X 2 X`.")
    try:
        letters = "".join([_LETTERS[word] for word in words[1::2]])
    except KeyError as error:
        raise line.fault(f"{excerpt(error.args[0])} is not X, Y or Z. Start a comment with #.") from None
    sites = tuple([index(word, line, "a site", MAX_SITES) - 1 for word in words[::2]])
    if -1 in sites:
        raise line.fault("PMRQMC counts sites from 1, not from 0. Add 1 to every site.")
    return value, letters, checked_sites(sites, line)
