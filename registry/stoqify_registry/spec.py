"""A component as text: `name` or `name:key=value,key=value`."""

import re
from collections.abc import Mapping

from .errors import StoqifyError

_KEY = r"\s*[A-Za-z_][\w-]*\s*="


def parse_spec(text: str) -> tuple[str, dict[str, str]]:
    """Split a spec into its name and options. Only a colon or comma before `key=` separates, so paths survive."""
    name, *rest = re.split(f":(?={_KEY})", text, maxsplit=1)
    options: dict[str, str] = {}
    for item in re.split(f",(?={_KEY})", rest[0]) if rest else []:
        key, value = (part.strip() for part in item.split("=", 1))
        key = key.replace("-", "_")
        if key in options:
            raise StoqifyError(f"The option {key!r} is given twice in {text!r}. Keep one.")
        options[key] = value
    return name.strip(), options


def format_spec(name: str, options: Mapping[str, object]) -> str:
    """The text that `parse_spec` reads back. Options that are None are left out."""
    items = [f"{k}={str(v).lower() if isinstance(v, bool) else v}" for k, v in options.items() if v is not None]
    return f"{name}:{','.join(items)}" if items else name
