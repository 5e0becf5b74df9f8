"""Making and saving a figure. Matplotlib is imported only when one is made."""

import base64
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from stoqify_registry import StoqifyError

from .writing import PathLike, atomic_write, check_writable

SUFFIXES = ("png", "pdf", "svg")


def check_picture_path(path: PathLike) -> str:
    """The picture's format, from a path that can be written."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in SUFFIXES:
        raise StoqifyError(f"Cannot tell a picture format from {path}. End the name with .{', .'.join(SUFFIXES)}.")
    check_writable(path)
    return suffix


def new_figure(width: float, height: float, layout: Any = "constrained") -> Any:
    from .figure import ShownFigure

    return ShownFigure(figsize=(width, height), layout=layout)


def make_room_for_legend(axes: Any) -> None:
    """Raises the top of the axes until the legend covers no point, but at most to twice their range."""
    low, high = axes.get_ylim()
    for growth in 1.15, 1.3, 1.5, 2:
        with _any_glyphs():
            axes.figure.draw_without_rendering()
            box = axes.get_legend().get_window_extent()
        if not any(box.count_contains(line.get_transform().transform(line.get_xydata())) for line in axes.lines):
            return
        axes.set_ylim(low, low + growth * (high - low))


def html_picture(figure: Any, alternative: str) -> str:
    from .figure import png_of

    return f'<img alt="{alternative}" src="data:image/png;base64,{base64.b64encode(png_of(figure)).decode()}">'


def save_figure(figure: Any, path: PathLike, dpi: int = 100) -> None:
    from matplotlib import rc_context

    suffix = check_picture_path(path)
    with atomic_write(path) as file, _any_glyphs(), rc_context({"pdf.fonttype": 42}):  # as journals ask
        figure.savefig(file, format=suffix, dpi=dpi)


@contextmanager
def _any_glyphs() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield
