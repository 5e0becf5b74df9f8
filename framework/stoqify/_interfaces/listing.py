"""The installed components and their options, from their docstrings and fields."""

from collections.abc import Iterator

from stoqify_registry import PLURALS, Component, format_spec, printable

from .catalog import catalog


def listing(kind: str | None = None) -> str:
    """Every component in one line; or those of one kind, with their options."""
    lines = []
    for shown in [catalog.kind(kind)] if kind else PLURALS:
        entries = catalog.entries(shown)
        width = max(map(len, entries), default=0)
        lines.append(PLURALS[shown].capitalize())
        for name, found in entries.items():
            clash = f" (Claimed by both {' and '.join(entry.source for entry in found)}.)" if len(found) > 1 else ""
            lines.append(f"  {name:{width}}  {headline(found[0].component)}{clash}")
            if kind:
                lines += [f"      {option:18}  {text}".rstrip() for option, text in options(found[0].component)]
        lines.append("")
    return printable("\n".join(lines if kind else [*lines, "`stoqify list KIND` shows the options."]).rstrip())


def headline(component: type[Component]) -> str:
    return (component.__doc__ or "").strip().partition("\n")[0]


def options(component: type[Component]) -> Iterator[tuple[str, str]]:
    """Each option, as name=default where it has one, and its description."""
    for name, field in component.model_fields.items():
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        yield format_spec("", {name: default})[1:] or name, field.description or ""
