"""The folder of a fit. docs/fit.md describes the format."""

from pathlib import Path
from typing import Any

from .._grids.folder import Folder
from .._runtime.writing import PathLike
from .._sampler.effort import is_tighter
from .._thermo.part_files import PartFiles, read_json


class FitFolder(Folder[dict[str, Any]]):
    """Its grid has one point: the starting values. What is stored for that point is the fit's outcome."""

    command, noun = "fit", "fit"
    version = 1
    settings = (
        *("model", "hamiltonian", "data", "temperatures", "cells", "boundary", "direction", "units", "g"),
        *("solver", "error", "sweeps", "max_sweeps", "unitary", "starts", "seed"),
    )
    efforts = ("sweeps", "max_sweeps", "error", "starts")
    suffix = ".json"

    def __init__(self, path: PathLike) -> None:
        super().__init__(path)
        self.files = PartFiles(self.path)

    def is_raised(self, key: str, old: object, new: object) -> bool:
        return is_tighter(old, new) if key == "error" else super().is_raised(key, old, new)

    def write(self, path: Path, value: dict[str, Any]) -> None:
        self.files.write(path, value)

    def read(self, path: Path) -> dict[str, Any]:
        return read_json(path, dict)
