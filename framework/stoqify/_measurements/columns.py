"""Which columns of a table hold the curve, and their numbers."""

import re
from collections import Counter
from itertools import islice

import numpy as np

from stoqify_registry import StoqifyError

from .._hamiltonian.tensor import Array
from .heading import AXES, SIGNALS, unit_of
from .table import NUMBER, Row, Table, as_number

_RAW_SIGNAL = re.compile(r"(?i)((Long |DC )?Moment( (Fixed|Free) Ctr)?|M-DC|Samp HC) ?\(")
_MISSING = re.compile(r"(?i)-*|nan|#?n/?a|null|none|#[a-z/0]+[!?]")


def signal_column(table: Table, column: str | int | None) -> int:
    """The column that the user names or numbers, or else the only signal."""
    headings = table.headings
    filled = [i for i in range(len(headings)) if _count(table, i, 1)]
    if column is not None:
        wanted = str(column).strip().casefold()
        names = {i: headings[i].text.casefold() for i in filled}
        found = (
            [i for i in filled if wanted in (names[i], str(i + 1))]
            or [i for i in filled if wanted == re.split(r" ?[(\[]| / ", names[i])[0]]
            or [i for i in filled if wanted in names[i] and not headings[i].is_error]
        )
        if len(found) != 1:
            raise StoqifyError(
                f"column={column!r} fits {len(found)} columns with numbers. {_choice(table, found or filled)}"
            )
        return found[0]
    found = [i for i in filled if headings[i].role in SIGNALS and not headings[i].is_error]
    if any(heading.text.startswith("M-DC") for heading in headings):  # The ACMS calls its ac amplitude "Moment".
        found = [i for i in found if not headings[i].text.startswith("Moment")]
    if table.info is not None and (raw := [i for i in found if _RAW_SIGNAL.match(headings[i].text)]):
        return max(raw, key=lambda i: _count(table, i))
    found = [i for i in found if unit_of(headings[i].role, headings[i].unit)] or found
    if not found and len(filled) == 2:  # Its unit may say what it is, unless it is named as something else.
        unnamed = [i for i in filled if not headings[i].role]
        found = [i for i in unnamed if not headings[i].unit or headings[i].remark in ("y", "value", "signal")]
    if not found:
        raise StoqifyError(
            f"Line {table.line} names no chi, chi T, 1/chi, M, C or C/T with numbers below it. {_choice(table, filled)}"
        )
    roles = [headings[i].role for i in found]
    curves = {(headings[i].remark, headings[i].role.startswith("C")) for i in found}
    if len(curves) > 1 or len(set(roles)) < len(roles):
        raise StoqifyError(f"Line {table.line} names several signals. {_choice(table, found)}")
    return min(found, key=lambda i: [*SIGNALS, ""].index(headings[i].role))


def axis_column(table: Table, role: str, signal: int) -> int | None:
    """The column of temperatures or fields. Of several, the signal's is the nearest to its left."""
    headings = table.headings
    found = [
        i for i, h in enumerate(headings) if h.role == role and not h.is_error and i != signal and _count(table, i, 1)
    ]
    found = [i for i in found if headings[i].unit not in ("s", "sec", "min", "h")]  # t is also a time

    def rank(i: int) -> tuple[bool, bool, bool, int]:
        is_its_own = headings[i].remark in ("", headings[signal].remark)
        return not unit_of(role, headings[i].unit), not is_its_own, i > signal, abs(i - signal)

    return min(found, key=rank, default=None)


def error_column(table: Table, signal: int) -> int | None:
    """The errors that are named after the signal, or follow it, or can belong to nothing else."""
    headings, own = table.headings, table.headings[signal]
    found = [i for i, h in enumerate(headings) if h.is_error and h.role in ("", own.role) and i != signal]
    found = [i for i in found if _count(table, i, 1)]
    named = [i for i in found if headings[i].role and headings[i].remark == own.remark]
    if len(named) == 1:
        return named[0]
    if signal + 1 in found:
        return signal + 1
    is_alone = sum(h.role not in AXES and not h.is_error for h in headings) == 1
    return found[0] if is_alone and found in ([0], [len(headings) - 1]) else None


def numbers(table: Table, needed: list[int], errors: int | None) -> tuple[Array, Array, list[int]]:
    """The lines that hold a point, their numbers with a row for each column and for the errors, and the other lines."""
    columns = needed if errors is None else [*needed, errors]
    comment = next((i for i, h in enumerate(table.headings) if h.text.lower().startswith("comment")), None)
    rows = [row for row in table.rows if any(row[1])]
    last = max((n for n, cells in rows if any(NUMBER.fullmatch(_cell(cells, i)) for i in needed)), default=0)
    footer = [row for row in rows if row[0] > last]
    if footer and footer[0][0] == last + 1 and sum(map(bool, footer[0][1])) > 1:
        footer = []  # Nothing sets it apart, so it may be a damaged point.
    widths = Counter(len(cells) for _, cells in rows if NUMBER.fullmatch(_cell(cells, needed[0])))
    usual = max(widths, key=lambda width: (widths[width], width), default=0)
    points: list[Row] = []
    skipped = []
    for line, cells in rows[: len(rows) - len(footer)]:
        texts = [_cell(cells, i) for i in columns]
        is_point = all(map(NUMBER.fullmatch, texts[: len(needed)]))
        is_comment = table.info is not None and comment is not None and bool(_cell(cells, comment))
        if is_point or not is_comment:
            # A lost cell shifts its neighbours in a table set with spaces, and an instrument writes whole rows.
            is_strict = table.separator == " " or table.info is not None
            least = min(usual, len(table.headings)) if is_strict else max(needed) + 1
            if len(cells) < least or any(cells[len(table.headings) :]) or (is_comment and len(cells) > usual):
                raise StoqifyError(
                    f"Line {line} has {len(cells)} cells for {len(table.headings)} columns. Mend or delete it. "
                    "With decimal commas, separate the columns by tabs or semicolons."
                )
            for i, text in zip(columns, texts, strict=True):
                if not NUMBER.fullmatch(text) and not _MISSING.fullmatch(text):
                    name = table.headings[i].text
                    raise StoqifyError(f"Line {line}: {text[:40]!r} under {name!r} is not a number. Mend or delete it.")
        if is_point:
            points.append((line, texts))
        else:
            skipped.append(line)
    if not points:
        raise StoqifyError(
            f"No line after line {table.line} holds a whole point. Check the file, or pick another column."
        )
    _check_commas(points)
    values = [list(map(as_number, texts)) for _, texts in points]
    return np.array([line for line, _ in points]), np.transpose(values), skipped + [line for line, _ in footer]


def _check_commas(points: list[Row]) -> None:
    commas = [(line, text) for line, texts in points for text in texts if "," in text]
    has_dots = any("." in text for _, texts in points for text in texts)
    if commas and (has_dots or all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text) for _, text in commas)):
        line, text = commas[0]
        raise StoqifyError(
            f"Line {line}: the comma in {text[:40]!r} may mark decimals or thousands. "
            "Write every number with a decimal point, and without marks for thousands."
        )


def _cell(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def _count(table: Table, column: int, enough: int | None = None) -> int:
    """How many numbers a column holds."""
    found = (1 for _, cells in table.rows if column < len(cells) and cells[column] and NUMBER.fullmatch(cells[column]))
    return sum(islice(found, enough))


def _choice(table: Table, columns: list[int]) -> str:
    listed = ", ".join(f"{i + 1} {table.headings[i].text!r}" for i in columns[:12]) + ", ..." * (len(columns) > 12)
    return f"Pick one by its name or number, with column=NAME or FILE:column=NAME: {listed}."
