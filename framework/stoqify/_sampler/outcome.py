"""What the sampler returns."""

import math
from dataclasses import dataclass, field

from stoqify_registry import printable

from .._runtime.estimate import Estimate


@dataclass(frozen=True, repr=False)
class Sample:
    """Thermal averages from one run of `stoqify.sample`. Each error is one standard deviation."""

    energy: Estimate
    """Of the whole system. Like the observables, it is NaN where the sign is not resolved."""
    sign: Estimate
    """The termwise average sign."""
    observables: dict[str, Estimate]
    autocorrelation_time: float
    """The energy's integrated autocorrelation time in sweeps; 0.5 if they are independent."""
    sign_resolved: bool
    """Whether the sign is at least four errors above zero."""
    equilibrated: bool
    """False if the run drifts, its chains disagree, a cold start stays lower, or it is too short to tell."""
    interrupted: bool
    beta: float
    cells: tuple[int, ...]
    """Of the model as given; () for a finite system."""
    sweeps: int
    """As made, by all chains together."""
    cpu_seconds: float = field(compare=False)
    """Of all chains, with their warm-up."""

    def __repr__(self) -> str:
        rows = report_rows(self)
        width = max(len(label) for label, _ in rows)
        lines = [f"{label:<{width}}  {text}" for label, text in rows]
        return "\n  ".join([f"Sample of {system_text(self)}", *lines, *cautions(self)])


def system_text(sample: Sample) -> str:
    size = f"{' x '.join(map(str, sample.cells))} cells" if sample.cells else "a finite system"
    return f"{size} at beta {sample.beta:g}"


def report_rows(sample: Sample) -> list[tuple[str, str]]:
    cells = math.prod(sample.cells)
    per_cell = [("energy per cell", Estimate(sample.energy.mean / cells, sample.energy.error / cells))]
    estimates = [("sign", sample.sign), ("energy", sample.energy), *per_cell * bool(sample.cells)]
    return [
        *((printable(name), estimate_text(value)) for name, value in [*estimates, *sample.observables.items()]),
        ("autocorrelation time", f"{sample.autocorrelation_time:.1f} sweeps"),
        ("sweeps", f"{sample.sweeps:,} in {sample.cpu_seconds:.1f} s of CPU time"),
    ]


def estimate_text(estimate: Estimate) -> str:
    """The mean, to the second digit of its error."""
    mean, error = estimate
    if not math.isfinite(mean + error):
        return "unknown"
    if not 1e-9 < error < 1e6:
        return f"{mean:.12g} ± {error:.2g}"
    digits = max(0, 1 - math.floor(math.log10(error)))
    return f"{mean:.{digits}f} ± {error:.{digits}f}"


def cautions(sample: Sample) -> list[str]:
    """Each reason not to take the numbers at face value, with its remedy."""
    said = []
    if sample.interrupted:
        said.append(f"The run was interrupted after {sample.sweeps:,} sweeps; the estimates are from those.")
    if not sample.sign_resolved:
        said.append(
            f"The sign ({estimate_text(sample.sign)}) cannot be told from zero, so the energy and the observables are "
            "unknown. Take more sweeps, a lower beta, fewer cells or a better basis."
        )
    if not sample.equilibrated:
        said.append(
            "The run has not equilibrated, or is too short to show that it has, so its errors may be too small. "
            "Take more sweeps; if that does not help, the chains may be stuck in different phases."
        )
    return said
