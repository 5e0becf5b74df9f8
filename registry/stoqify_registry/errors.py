"""The one error and the one warning, and the wording they share."""

import difflib
from collections.abc import Iterable


class StoqifyError(Exception):
    """A refusal. The message names the cause and the remedy."""


class StoqifyWarning(UserWarning):
    """Something that deserves attention but does not stop the work."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """' Did you mean ...?' with the nearest known word, or nothing."""
    names = sorted(known)
    nearest = difflib.get_close_matches(word.lower(), names, n=1) or [n for n in names if word and word in n]
    return f" Did you mean {nearest[0]!r}?" if nearest else ""


def printable(text: str) -> str:
    """The text with control characters spelt out, so that it cannot drive a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
