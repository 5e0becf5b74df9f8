"""Structured files: parsing TOML and JSON within limits, and checking the outcome against a schema."""

import json
import re
import tomllib
from typing import Any, TypeVar

import pydantic

from stoqify import StoqifyError
from stoqify.toolkit import TooLargeError, suggestion

from .lines import MAX_NESTING, excerpt

_DEEP = re.compile(rf"""(?:[\[{{]\s*+){{{MAX_NESTING + 1}}}|(?:\.[ \w"'-]++){{{MAX_NESTING}}}\s*+[.=\]]""")


class Schema(pydantic.BaseModel):
    """A table with fixed keys, in any letter case."""

    model_config = pydantic.ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)

    @pydantic.model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        table = {key.strip().lower(): value for key, value in given.items()}
        if len(table) < len(given):
            raise ValueError("two keys differ only in letter case. Keep one")
        for key in sorted(table.keys() - cls.model_fields.keys()):
            known = ", ".join(cls.model_fields)
            raise ValueError(f"there is no key {excerpt(key)}.{suggestion(key, cls.model_fields)} The keys: {known}")
        return table


S = TypeVar("S", bound=Schema)


def parsed(schema: type[S], text: str, language: str) -> S:
    """The TOML or JSON text as an instance of the schema."""
    too_deep = TooLargeError(f"The file is nested more than {MAX_NESTING} deep, the limit. Check its brackets.")
    if _DEEP.search(text):
        raise too_deep
    try:
        data = tomllib.loads(text) if language == "TOML" else json.loads(text, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise StoqifyError(f"This is not valid {language}: {error}. Mend it there.") from None
    try:
        return schema.model_validate(data)
    except pydantic.ValidationError as error:
        fault = error.errors()[0]
        keys = fault["loc"][: -1 if fault["type"] == "missing" else None]
        place = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")
        if fault["type"] == "missing":
            raise StoqifyError(f"{place or 'The file'} lacks the key {fault['loc'][-1]!r}. Add it.") from None
        reason = fault["msg"].removeprefix("Value error, ")
        raise StoqifyError(f"{place or 'At the top'}: {reason[0].lower()}{reason[1:]}.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        raise ValueError(f"a key is repeated among {excerpt(', '.join(key for key, _ in pairs))}")
    return table
