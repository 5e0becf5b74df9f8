"""YAML as plain lists, dicts and strings, within limits."""

from typing import Any

from stoqify import StoqifyError
from stoqify.toolkit import TooLargeError

from .lines import MAX_NESTING, excerpt

MAX_ALIASED = 10**6  # values that a file's aliases may stand for, in all


def loaded_yaml(text: str) -> Any:
    """Built here from the parser's events: no tag is acted on, no key repeats, and 010 stays the text that it is."""
    import yaml

    builder = _Builder()
    try:
        for event in yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
            if getattr(event, "tag", None) and not event.tag.endswith((":str", ":int", ":float", ":seq", ":map")):
                raise StoqifyError(f"line {event.start_mark.line + 1}: a YAML tag is never acted on. Remove it.")
            if isinstance(event, yaml.AliasEvent):
                builder.alias(event.anchor)
            elif isinstance(event, yaml.ScalarEvent):
                builder.add(event.value, 1, event.anchor)
            elif isinstance(event, yaml.CollectionStartEvent):
                builder.open(event.anchor)
            elif isinstance(event, yaml.CollectionEndEvent):
                builder.close(isinstance(event, yaml.MappingEndEvent))
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or getattr(error, "reason", "")
        raise StoqifyError(
            f"This is not valid YAML{f' at line {mark.line + 1}' if mark else ''}: {problem}. Mend it there."
        ) from None
    if len(documents := builder.levels[0].items) != 1:
        raise StoqifyError(f"The file holds {len(documents)} YAML documents. Keep one.")
    return documents[0]


class _Level:
    def __init__(self, anchor: str | None) -> None:
        self.anchor, self.size = anchor, 1
        self.items: list[Any] = []


class _Builder:
    def __init__(self) -> None:
        self.levels = [_Level(None)]
        self.anchors: dict[str | None, tuple[Any, int]] = {}
        self.aliased = 0

    def add(self, value: Any, size: int, anchor: str | None = None) -> None:
        self.levels[-1].items.append(value)
        self.levels[-1].size += size
        if anchor:
            self.anchors[anchor] = value, size

    def alias(self, anchor: str | None) -> None:
        if anchor not in self.anchors:
            raise StoqifyError(f"The alias {excerpt(str(anchor))} has no finished anchor before it. Define it first.")
        value, size = self.anchors[anchor]
        self.aliased += size
        if self.aliased > MAX_ALIASED:
            raise TooLargeError(f"The aliases stand for more than {MAX_ALIASED:,} values, the limit. Use fewer.")
        self.add(value, size)

    def open(self, anchor: str | None) -> None:
        if len(self.levels) > MAX_NESTING:
            raise TooLargeError(f"The file is nested more than {MAX_NESTING} deep, the limit. Check its brackets.")
        self.levels.append(_Level(anchor))

    def close(self, is_mapping: bool) -> None:
        level = self.levels.pop()
        self.add(_mapping(level.items) if is_mapping else level.items, level.size, level.anchor)


def _mapping(items: list[Any]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in zip(items[::2], items[1::2], strict=True):
        if not isinstance(key, str) or key in table:
            raise StoqifyError(
                f"The key {excerpt(key) if isinstance(key, str) else '[...]'} is repeated or no word. Mend it."
            )
        table[key] = value
    merged = table.pop("<<", [])
    for other in merged if isinstance(merged, list) else [merged]:
        if not isinstance(other, dict):
            raise StoqifyError("The key << merges tables only. Give it the alias of one.")
        table = other | table
    return table
