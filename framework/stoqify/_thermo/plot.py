"""A picture of thermodynamic curves: a panel for each quantity, and a curve for each size and option."""

import itertools
import math
from collections import defaultdict
from typing import Any

import numpy as np

from stoqify_registry import printable

from .._grids.grid import Value, spelt
from .._grids.maps import Axis
from .._interfaces.quantity import Quantity
from .._runtime.pictures import new_figure, save_figure
from .._runtime.writing import PathLike
from .rows import Row

NAMED_CURVES = 12
_DASHES = "-", "--", ":", "-."  # from the last size back


def plot(
    rows: list[Row],
    quantities: list[Quantity],
    axes: dict[str, tuple[Value, ...]],
    against: str,
    model: str,
    waves: str,
    path: PathLike | None,
) -> Any:
    from matplotlib import colormaps

    side, others = Axis(against, axes[against]), [n for n, values in axes.items() if len(values) > 1 and n != against]
    place = dict(zip(side.values, side.places, strict=True))
    curves, values = defaultdict(list), [name for name in others if name != "cells"]
    for row in sorted(rows, key=lambda row: place[row[against]]):
        curves[", ".join(f"{name} = {_short(row[name])}" for name in others)].append(row)
    shown = telling(rows, quantities) or ["energy"]
    columns = 2 if len(shown) == 4 else min(3, len(shown))
    lines = math.ceil(len(shown) / columns)
    is_named = bool(others) and 1 < len(curves) <= NAMED_CURVES
    beside = 0.55 * (is_named and len(curves) > 4)  # the panels' width that a long legend takes
    width = columns + beside
    figure = new_figure(4.8 * width, 3.6 * lines, None)  # fitting the margins takes longer than a small system
    figure.subplots_adjust(0.2 / width, 0.16 / lines, (columns - 0.03) / width, 1 - 0.13 / lines, 0.27, 0.25)
    panels = figure.subplots(lines, columns, squeeze=False, sharex=True).ravel()
    markers = _markers(rows)
    # Where more than the size varies, the sizes share their colours and differ in their dashes.
    kinds = list(dict.fromkeys(tuple(own[0][name] for name in values or others) for own in curves.values()))
    many = len(kinds) > 4
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(kinds))) if many else colormaps["tab10"](range(len(kinds)))
    dashes = dict(zip(reversed(axes.get("cells", ()) if values else ()), itertools.cycle(_DASHES), strict=False))
    for panel, name in zip(panels, shown, strict=False):
        for label, own in curves.items():
            colour = colours[kinds.index(tuple(own[0][each] for each in values or others))]
            line = {"color": colour, "linestyle": dashes.get(own[0].get("cells", ""), "-"), "label": printable(label)}
            _curve(panel, [place[row[against]] for row in own], own, name, line, markers)
        side.mark(panel.xaxis)
        panel.tick_params(labelbottom=True)
        panel.set_ylabel(_label(name, quantities))
    for panel in panels[len(shown) :]:
        panel.set_axis_off()
    if "sign" in shown:
        least = min((row["sign"] for row in rows if row["energy"] is not None), default=1.0)
        panels[len(shown) - 1].set(
            **{"yscale": "log", "ylim": (least / 2, 1.3)} if least < 0.1 else {"ylim": (0, 1.05)}
        )
    _explain(panels[len(shown) - 1], rows, [place[row[against]] for row in rows if row["energy"] is None])
    if is_named:
        where = {"loc": "upper left", "bbox_to_anchor": (columns / width, 1 - 0.12 / lines)} if beside else {}
        legend = (figure if beside else panels[0]).legend(handles=panels[0].containers, fontsize="small", **where)
        for text in legend.get_texts():
            text.set_parse_math(False)
    fixed = [f"{name} = {_short(values[0])}" for name, values in axes.items() if len(values) == 1 and name != against]
    title = ", ".join(filter(None, [model[-90:], *fixed, waves[:60]]))
    figure.suptitle(printable(title), y=1 - 0.04 / lines, parse_math=False)
    if path is not None:
        save_figure(figure, path, dpi=120)
    return figure


def telling(rows: list[Row], quantities: list[Quantity]) -> list[str]:
    """The columns worth showing. Without a field the magnetisation is only noise, and without sweeps the sign is 1."""

    def tells(row: Row, name: str) -> bool:
        if name == "magnetization" and row[name] is not None:
            return abs(row[name]) > 5 * row["magnetization_error"] + 1e-9
        return bool(row["sweeps"]) if name == "sign" else row.get(name) is not None

    return [
        name for name in [*(quantity.name for quantity in quantities), "sign"] if any(tells(row, name) for row in rows)
    ]


def _label(name: str, quantities: list[Quantity]) -> str:
    labels = {q.name: q.label + " per spin" * (q.kind not in ("binder", "square")) for q in quantities}
    return labels.get(name, "average sign")


def _markers(rows: list[Row]) -> dict[str, str]:
    return dict(
        zip(dict.fromkeys(row["solver"] for row in rows if row["solver"]), itertools.cycle("os^Dv"), strict=False)
    )


def _curve(
    panel: Any, places: list[float], rows: list[Row], name: str, line: dict[str, Any], markers: dict[str, str]
) -> None:
    """Each solver has its marker. A point with a flag is drawn hollow."""
    means, errors = (np.array([row[column] for row in rows], float) for column in (name, f"{name}_error"))
    means[[name == "sign" and not row["sweeps"] for row in rows]] = np.nan
    panel.errorbar(places, means, errors, linewidth=1, capsize=2 * errors.any(), **line)
    colour = line["color"]
    for (solver, marker), flagged in itertools.product(markers.items(), (False, True)):
        if any(own := [(row["solver"], bool(row["flags"])) == (solver, flagged) for row in rows]):
            face = "white" if flagged else colour
            panel.plot(np.array(places)[own], means[own], marker, color=colour, mfc=face, ms=4 + 2 * flagged, zorder=5)


def _explain(panel: Any, rows: list[Row], empty: list[float]) -> None:
    handles = []
    for solver, marker in _markers(rows).items():
        handles += panel.plot([], [], marker, color="0.3", ms=4, label=printable(solver))
    if empty:
        handles += [panel.axvline(place, color="tab:red", linestyle=":", label="no number") for place in empty][:1]
    if any(row["flags"] and row["energy"] is not None for row in rows):
        handles += panel.plot([], [], "o", color="0.3", markerfacecolor="white", label="flagged in results.csv")
    if handles:
        for text in panel.legend(handles=handles, fontsize="small").get_texts():
            text.set_parse_math(False)


def _short(value: Value) -> str:
    return f"{value:.4g}" if isinstance(value, float) else spelt(value)[-24:]
