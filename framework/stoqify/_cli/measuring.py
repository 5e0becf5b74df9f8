"""What the commands that measure share."""

import math
import re
from typing import Annotated

import typer

from stoqify_registry import StoqifyError

WaveVectorOption = Annotated[
    list[str] | None, typer.Option(metavar="Q", help="Measure the structure factor at pi,pi or 4pi/3,0. Repeatable.")
]


def wave_vectors(texts: list[str] | None) -> list[list[float]] | None:
    return [list(map(_coordinate, q.split(","))) for q in texts] if texts else None


def errors(texts: list[str] | None) -> dict[str, float] | None:
    """From 0.001, which is the energy's, or magnetization=0.001."""
    found = {}
    for text in (text for several in texts or () for text in re.split(r",(?=\s*[^\W\d])", several)):
        name, _, number = text.rpartition("=")
        try:
            found[name.strip() or "energy"] = float(number)
        except ValueError:
            raise StoqifyError(f"Cannot read --error {text}. Write it as 0.001, or as magnetization=0.001.") from None
    return found or None


def _coordinate(text: str) -> float:
    """A number, or a multiple of pi such as -2pi/3."""
    number = r"[0-9]{1,20}\.?[0-9]{0,20}"
    parts = re.fullmatch(rf"([+-]?)({number})? *\*? *(pi|π)? *(?:/ *([1-9][0-9]{{0,9}}))?", text.strip().lower())
    if not (parts and (parts[2] or parts[3])):
        raise StoqifyError(f"{text!r} is no coordinate of a wave vector. Write one as 1.57, pi or -2pi/3.")
    return float(parts[1] + (parts[2] or "1")) * (math.pi if parts[3] else 1) / int(parts[4] or 1)
