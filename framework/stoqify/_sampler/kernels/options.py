"""How the kernels are compiled. None allocates, so none counts references, which makes them quick to compile."""

from typing import Any

OUTERMOST: dict[str, Any] = {"_nrt": False}
INNER = {**OUTERMOST, "no_cpython_wrapper": True}
INLINED = {**INNER, "forceinline": True}
# For a helper with one caller. Passing the tables to it would take longer to compile than its body does.
PASTED = {**INNER, "inline": "always"}
