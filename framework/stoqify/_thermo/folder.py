"""The folder of a set of curves. docs/thermo.md describes the format."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from stoqify_registry import StoqifyError

from .._entry.result import load
from .._files.input_file import InputFile
from .._grids.folder import Folder, using
from .._runtime.writing import atomic_write
from .points import Row
from .survey import Choice, Survey

Read = TypeVar("Read")


class ThermoFolder(Folder[Row]):
    command, noun = "thermo", "set of curves"
    version = 1
    settings = ("model", "error", "sweeps", "max_sweeps", "quantities", "seed", "unitary")
    efforts = ("sweeps", "max_sweeps")
    suffix = ".json"

    def write(self, path: Path, value: Row) -> None:
        with atomic_write(path) as file:
            file.write(json.dumps(value).encode() + b"\n")

    def read(self, path: Path) -> Row:
        return _read_json(path, _checked_row)

    def basis_name(self, survey: int, basis: int) -> str:
        return f"bases/{survey:05}-{basis}.npz"

    def store_survey(self, number: int, survey: Survey) -> None:
        """Its bases first, so that a stored survey is a whole one."""
        with using(self.path):
            (self.path / "bases").mkdir(exist_ok=True)
        for k, basis in enumerate(survey.bases):
            basis.save(self.path / self.basis_name(number, k))
        self.write(self._survey_path(number), survey._asdict() | {"bases": len(survey.bases)})

    def survey(self, number: int) -> Survey | None:
        def rebuilt(record: Any) -> Survey:
            bases = [load(self.path / self.basis_name(number, k)) for k in range(record["bases"])]
            return Survey(record["model"], bases, [[Choice(*choice) for choice in row] for row in record["choices"]])

        return _read_json(self._survey_path(number), rebuilt) if self._survey_path(number).exists() else None

    def _survey_path(self, number: int) -> Path:
        return self.path / "bases" / f"{number:05}.json"


def _checked_row(record: Any) -> Row:
    for key, value in record.items():
        if not isinstance(value, (str if key in ("basis", "flags", "reason") else int | float) | None):
            raise TypeError(f"{key} is {value!r}")
    return record


def _read_json(path: Path, rebuilt: Callable[[Any], Read]) -> Read:
    with InputFile(path) as file:
        try:
            return rebuilt(json.loads(file.text))
        except (LookupError, ValueError, TypeError, AttributeError, RecursionError) as error:
            raise StoqifyError(f"The file is damaged ({type(error).__name__}: {error}). Delete it.") from None
