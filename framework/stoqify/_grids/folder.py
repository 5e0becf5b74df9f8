"""A grid's folder: its definition, its points, and the claim that keeps two runs apart."""

import json
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

from stoqify_registry import StoqifyError

from .._files.input_file import InputFile
from .._runtime.writing import PathLike, atomic_write
from .grid import Grid, meaning
from .locking import lock

DRAFTS = ".*.part"

Value = TypeVar("Value")


class Folder(ABC, Generic[Value]):
    """Only the process that holds the claim writes here; workers hand their values to it."""

    command: ClassVar[str]  # that makes such a folder
    noun: ClassVar[str]  # for what it holds
    version: ClassVar[int]
    settings: ClassVar[tuple[str, ...]]  # all that decides the values, apart from the grid
    earlier_settings: ClassVar[Mapping[str, Any]] = {}  # what older formats meant by leaving one out
    efforts: ClassVar[tuple[str, ...]] = ()  # settings that a later run may raise
    suffix: ClassVar[str]  # of a point's file

    def __init__(self, path: PathLike) -> None:
        self.path = folder_path(path)
        self.definition, self.points = self.path / f"{self.command}.json", self.path / "points"
        self.table = self.path / "results.csv"

    @abstractmethod
    def write(self, path: Path, value: Value) -> None: ...

    @abstractmethod
    def read(self, path: Path) -> Value: ...

    def read_definition(self) -> tuple[Grid, dict[str, Any]]:
        if not os.path.isfile(self.definition):
            raise StoqifyError(
                f"{self.path} holds no {self.noun}. Name a folder that `stoqify {self.command} --out` made."
            )
        with InputFile(self.definition) as file:
            try:
                record = json.loads(file.text)
                if record["format"] != f"stoqify {self.command}":
                    raise ValueError("it is another program's file")
                if (version := int(record["format_version"])) <= self.version:
                    settings = {**self.earlier_settings, **record["settings"]}
                    return _grid(record["axes"]), {key: settings[key] for key in self.settings}
            except (StoqifyError, LookupError, ValueError, TypeError, ArithmeticError, RecursionError) as error:
                raise StoqifyError(
                    f"The file is damaged ({type(error).__name__}: {error}). Restore it, or name another folder."
                ) from None
            raise StoqifyError(
                f"The {self.noun} is in the newer format {version}; this stoqify reads up to {self.version}. "
                "Upgrade stoqify."
            )

    @contextmanager
    def claimed(self, grid: Grid, settings: dict[str, Any], adopt: Callable[[], None] | None = None) -> Iterator[None]:
        """Make the folder this run's, or refuse. `adopt` is called before an earlier run's definition is replaced."""
        with ExitStack() as stack:
            with using(self.path):
                self._check_fits(grid, settings)  # before the lock leaves a file in a stranger's folder
                self.path.mkdir(parents=True, exist_ok=True)
                try:
                    stack.enter_context(lock(self.path))
                except TimeoutError:
                    raise StoqifyError(
                        f"{self.path} is in use by another {self.noun}. Wait for it to end, or name another folder."
                    ) from None
                self._check_fits(grid, settings)
                if adopt and self.definition.exists():
                    adopt()
                if not self.definition.exists() or self._is_outdated(grid, settings):
                    self._write_definition(grid, settings)  # the points to come are of this version and effort
                self.points.mkdir(exist_ok=True)
                for draft in [*self.path.glob(DRAFTS), *self.path.glob(f"*/{DRAFTS}")]:
                    draft.unlink()
            yield

    def point_path(self, number: int) -> Path:
        return self.points / f"{number:05}{self.suffix}"

    def store(self, number: int, finding: Value | str) -> None:
        if isinstance(finding, str):
            with atomic_write(self._error_path(number)) as file:
                file.write(finding.encode(errors="backslashreplace"))
        else:
            self.write(self.point_path(number), finding)
            self._error_path(number).unlink(missing_ok=True)

    def finding(self, number: int) -> Value | str | None:
        """A point's value, or why it has none; None if it has not been computed. A damaged one counts as failed."""
        try:
            if os.path.exists(self.point_path(number)):
                return self.read(self.point_path(number))
            if os.path.exists(self._error_path(number)):
                return InputFile(self._error_path(number)).data.decode(errors="replace")
        except StoqifyError as error:
            return str(error)
        return None

    def stored_version(self) -> int:
        """Of a definition that has been read."""
        return int(json.loads(InputFile(self.definition).text)["format_version"])

    def can_become(self, stored: Grid, grid: Grid) -> bool:
        return stored.equals(grid)

    def is_raised(self, key: str, old: object, new: object) -> bool:
        return isinstance(new, int) and (old is None or (isinstance(old, int) and new > old))

    def _is_outdated(self, grid: Grid, settings: dict[str, Any]) -> bool:
        stored_grid, stored = self.read_definition()
        raised = any(stored[key] != settings[key] for key in self.efforts)
        return raised or not stored_grid.equals(grid) or self.stored_version() < self.version

    def _error_path(self, number: int) -> Path:
        return self.point_path(number).with_suffix(".error")

    def _write_definition(self, grid: Grid, settings: dict[str, Any]) -> None:
        axes = [{"name": name, "values": values} for name, values in grid.axes.items()]
        record = {
            "format": f"stoqify {self.command}",
            "format_version": self.version,
            "settings": settings,
            "axes": axes,
        }
        with atomic_write(self.definition) as file:
            file.write(json.dumps(record, indent=1).encode() + b"\n")

    def _check_fits(self, grid: Grid, settings: dict[str, Any]) -> None:
        if not self.definition.exists():
            # Hidden files are the lock, a draft, or a file manager's.
            if self.path.exists() and any(not entry.name.startswith(".") for entry in self.path.iterdir()):
                raise StoqifyError(f"{self.path} holds files that are no {self.noun}'s. Name a new or empty folder.")
            return
        stored_grid, stored = self.read_definition()
        differences = [
            f"{key} is {_shown(stored[key])} there and {_shown(settings[key])} here"
            for key in self.settings
            if _differ(stored[key], settings[key])
            and not (key in self.efforts and self.is_raised(key, stored[key], settings[key]))
        ]
        if not self.can_become(stored_grid, grid):
            differences.insert(0, f"it varies {stored_grid} there and {grid} here")
        if differences:
            raise StoqifyError(
                f"{self.path} holds a different {self.noun}: {'; '.join(differences)}. "
                "Repeat its settings to resume it, or name another folder."
            )


def folder_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise StoqifyError(f"A folder is named by a path, not by {path!r}.")
    return Path(os.path.expanduser(path)).absolute()


@contextmanager
def using(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoqifyError(
            f"Cannot use {folder} as a folder: {error.strerror or error}. Free or change the place."
        ) from None


def _grid(axes: list[dict[str, Any]]) -> Grid:
    vary = {axis["name"]: axis["values"] for axis in axes if isinstance(axis["values"], list)}
    if len(vary) != len(axes):
        raise ValueError("each axis needs its own name and a list of values")
    return Grid(vary)


def _differ(one: object, other: object) -> bool:
    return meaning(one) != meaning(other) if isinstance(one, str) and isinstance(other, str) else one != other


def _shown(setting: object) -> str:
    return "left open" if setting is None else str(setting)
