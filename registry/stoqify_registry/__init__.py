"""Discovery of components and parsing of their options. Internal to stoqify; it knows no physics."""

from .catalog import PLURALS, Catalog, hookimpl
from .component import Component
from .errors import StoqifyError, StoqifyWarning, printable, suggestion
from .spec import format_spec, parse_spec

__all__ = [
    "PLURALS",
    "Catalog",
    "Component",
    "StoqifyError",
    "StoqifyWarning",
    "format_spec",
    "hookimpl",
    "parse_spec",
    "printable",
    "suggestion",
]
