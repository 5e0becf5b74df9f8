"""The arrays of an .npz file, such as a stored result."""

from stoqify_registry import StoqifyError

from .._hamiltonian.tensor import Array
from .._runtime.writing import PathLike
from .input_file import InputFile
from .numpy_files import MAX_UNPACKED, ZIP


def read_arrays(path: PathLike) -> dict[str, Array]:
    """Every array by name. A missing, truncated, pickled or oversized file is refused."""
    with InputFile(path, limit=MAX_UNPACKED) as file:
        if not (file.data.startswith(ZIP) and file.arrays):
            raise StoqifyError("This is not an .npz file. Name one that `stoqify run --out` wrote.")
        return file.arrays
