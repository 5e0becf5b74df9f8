"""`verify`: whole runs of the sampler, on the given basis and the best few."""

import math
import warnings

from stoqify_registry import StoqifyWarning

from .._hamiltonian.term import Offset
from .._judge.elimination import Known, winner
from .._judge.objective import SAME_TIME, cost_of
from .._judge.trial import Trial
from .._result.record import SampledSign
from .._runtime.estimate import Estimate
from .._runtime.interruption import interrupted
from .._runtime.progress import task
from .._search.candidate import Answer, Candidate
from .sampling import sample

BEST = "search's best"
_WORK = 3e9  # estimated nanoseconds for each basis
_SWEEPS = (1_000, 200_000)  # at least and at most


def verify_by_sampling(answer: Answer, cells: Offset, seed: int) -> tuple[Answer, tuple[SampledSign, ...]]:
    """The search's winner stands unless another basis beats it by two standard errors."""
    best, notes = answer.winner, list(answer.notes)
    given = best if best.point is None else Candidate(best.variant, None, best.search)
    field = {BEST: best, "given": given} | {k: c for k, c in answer.rivals.items() if c.variant.fits(cells)}
    known: dict[int, tuple[float, float, float, bool]] = {}
    with task("Verifying", len(field)) as advance:
        for candidate in field.values():
            if id(candidate) not in known:
                known[id(candidate)] = _sampled(candidate, cells, seed)
            if interrupted() or not math.isfinite(sum(known[id(candidate)])):
                cause = "was interrupted" if interrupted() else "could not sample at this size"
                return answer._replace(notes=(*notes, f"The verification {cause}; the search's answer stands.")), ()
            advance(1)
    signs = {name: known[id(candidate)] for name, candidate in field.items()}
    costs = {name: cost_of(Estimate(sign, error)) for name, (sign, error, *_) in signs.items()}
    times = {name: Estimate(mean + math.log(signs[name][2]) / 2, error) for name, (mean, error) in costs.items()}
    chosen = winner(list(field), [Known(times.__getitem__, lambda _: SAME_TIME), Known(costs.__getitem__)], BEST)
    if all(sign < 3 * error for sign, error, *_ in signs.values()):
        notes.append("No sampled sign could be told from zero. Verify on fewer cells or at a lower beta.")
        chosen = BEST
    if unsettled := [name for name, (*_, equilibrated) in signs.items() if not equilibrated]:
        notes.append(f"The sampler had not equilibrated for: {', '.join(unsettled)}. Confirm with `stoqify sample`.")
    verified = tuple(
        SampledSign(name, sign, error, name == chosen, cells, equilibrated=equilibrated)
        for name, (sign, error, _, equilibrated) in signs.items()
    )
    if chosen != BEST:
        judge = answer.judge and answer.judge.suited_to(field[chosen].variant.shape)
        answer = answer._replace(winner=field[chosen], optimal=False, judge=judge)
    return answer._replace(notes=tuple(notes)), verified


def _sampled(candidate: Candidate, cells: Offset, seed: int) -> tuple[float, float, float, bool]:
    """The sign and its error, the work of a sweep, and whether the run equilibrated."""
    own, beta = candidate.variant.layout.grouping.count(cells), candidate.variant.beta
    work = Trial(candidate.eased, own, beta, 1, seed).work
    sweeps = int(min(max(_WORK / work, _SWEEPS[0]), _SWEEPS[1]))
    with warnings.catch_warnings(action="ignore", category=StoqifyWarning):
        found = sample(candidate.eased, beta, own or None, sweeps, seed, chains=2)
    return *found.sign, work, found.equilibrated
