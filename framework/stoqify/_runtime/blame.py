"""Turning a plugin's failure into a refusal that names it."""

from collections.abc import Iterator
from contextlib import contextmanager

from stoqify_registry import StoqifyError


@contextmanager
def blaming(component: object) -> Iterator[None]:
    try:
        yield
    except (StoqifyError, MemoryError):
        raise
    except Exception as error:
        raise StoqifyError(
            f"{type(component).__name__} (from {type(component).__module__}) failed with {type(error).__name__}: "
            f"{error}. `stoqify.check` tries a component against its interface."
        ) from error
