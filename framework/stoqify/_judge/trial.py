"""One basis at real size: its sign, and the free energy of its stoquastic twin.

The cost -ln(sign) is ln Z' - ln Z, where Z' belongs to the twin and Z is the same in every basis. The twin has no sign
problem, so ln Z' can be sampled where the sign is far too small to be: it is minus its energy's integral over beta.
"""

import math
from functools import cached_property

import numpy as np

from .._exact.exact import SparseMatrix, sign_cost
from .._hamiltonian.couplings import entry_scale
from .._hamiltonian.gathering import sampled_terms
from .._hamiltonian.hamiltonian import Hamiltonian
from .._hamiltonian.sharing import share_fields
from .._hamiltonian.tensor import Array
from .._hamiltonian.term import Offset
from .._runtime.estimate import Estimate
from .._sampler.twin import Sweeps, Twin
from .small_systems import default_beta

_BLOCKS = 16  # of one stretch of sweeps, for its error
RESOLVED = 4  # errors between zero and a sign that gives its own cost


class Trial:
    """`h` on `cells` of its own cells, as the sampler runs it; or, if `termwise`, as a bond-based code does.

    `spent` adds up the nanoseconds of all sweeps, as counted from their vertices and worm steps.
    """

    def __init__(
        self, h: Hamiltonian, cells: Offset, beta: float, nodes: int, seed: int, termwise: bool = False
    ) -> None:
        self.h, self.cells, self.beta, self._seed, self._termwise = h, cells, beta, seed, termwise
        points, weights = np.polynomial.legendre.leggauss(nodes)
        self._betas, self._weights = beta * (points + 1) / 2, beta * weights / 2
        self.log_z = Estimate(0.0, math.inf)  # ln(Z' / dimension)
        self.sign = Estimate(0.0, math.inf)
        self.log_z_sweeps = self.sign_sweeps = 0
        self.spent = self._work = 0.0
        self._series = np.zeros((3, 0))  # the weight, sign and energy of each sweep at `beta`
        self._is_cold = False

    @cached_property
    def twin(self) -> Twin:
        self._is_cold = False
        return Twin(self.h, self.cells, self.beta, self._seed + self.sign_sweeps, self._termwise)

    @property
    def work(self) -> float:
        """The nanoseconds of a sweep at `beta`: as counted, or else as estimated from the tables."""
        self._work = self._work or self.twin.work
        return self._work

    def rest(self) -> None:
        """Give back the sampler's memory."""
        vars(self).pop("twin", None)

    def integrate(self, sweeps: int, ceiling: float = math.inf) -> Estimate:
        """Cool one chain through Gauss-Legendre nodes, with this many sweeps in all, and return `log_z`.

        The energy only falls on the way. So a lower bound is returned instead, once it is clearly above the `ceiling`.
        """
        if sweeps <= self.log_z_sweeps:
            return self.log_z
        each, (means, errors) = max(_BLOCKS, sweeps // len(self._betas)), np.zeros((2, len(self._betas)))
        for k, beta in enumerate(self._betas.tolist()):
            run = self._run(beta, 12 + each // 5, each)
            means[k:], errors[k] = _weighted_mean(run.energy, run.weight)
            if -self._weights @ means - 4 * self._weights[k:].sum() * errors[k] > ceiling:
                return Estimate(-float(self._weights @ means), 0.0)
        self.log_z = Estimate(-float(self._weights @ means), float(np.linalg.norm(self._weights * errors)))
        self.log_z_sweeps = sweeps
        return self.log_z

    def sample_sign(self, sweeps: int) -> None:
        """Go on until there have been so many sweeps."""
        if sweeps <= self.sign_sweeps:
            return
        for beta in () if self.twin and self._is_cold else self._betas.tolist():
            self._run(beta, 12, 1)
        run = self._run(self.beta, 100 + sweeps // 16, sweeps - self.sign_sweeps)
        self._series = np.hstack([self._series, [run.weight, run.sign, run.energy]])
        mean, error = _weighted_mean(self._series[1], self._series[0])
        self.sign = Estimate(mean, max(error, 2 / sweeps))  # a run cannot rule out what is rarer than that
        self.sign_sweeps = sweeps

    def _run(self, beta: float, unmeasured: int, measured: int) -> Sweeps:
        run = self.twin.run(beta, unmeasured, measured)
        self.spent += run.work * (unmeasured + measured)
        self._is_cold = beta >= self._betas[-1]
        if self._is_cold and measured > 1:
            self._work = run.work
        return run

    @property
    def autocorrelation(self) -> float:
        """The sweeps that make one independent sample of the energy, or of the sign if that takes more."""
        weight, sign, energy = self._series
        signed = weight * sign if self.sign_is_resolved else weight
        noise = weight * sign * (energy - signed @ energy / (signed.sum() or 1))
        squared_error = _weighted_mean(noise, np.ones(len(noise))).error ** 2 / (noise.var() or 1)
        return max(1.0, len(noise) * max(squared_error, self.sign.error**2))

    @property
    def sign_is_resolved(self) -> bool:
        return self.sign.mean > RESOLVED * self.sign.error

    @property
    def cost_by_sign(self) -> Estimate:
        return Estimate(max(0.0, -math.log(self.sign.mean)), self.sign.error / self.sign.mean)


def exact_cost(h: Hamiltonian, cells: Offset, beta: float, spectrum: Array, termwise: bool) -> float:
    """What the sampler, or a bond-based code, would pay on a small system, whose spectrum no basis changes."""
    torus = h.cut(cells or None)
    finite = share_fields(torus) if termwise else sampled_terms(torus)
    ring = cells[0] if cells and len(finite.terms) <= len(torus.terms) else 1  # stars need not repeat from cell to cell
    return float(sign_cost(SparseMatrix(finite.dims, finite.terms, ring), beta, True, spectrum))


def spectrum_of(h: Hamiltonian, cells: Offset) -> Array:
    torus = h.cut(cells or None)
    matrix = SparseMatrix(torus.dims, torus.terms, cells[0] if cells else 1)
    return matrix.spectrum(matrix.values)


def is_stoquastic(h: Hamiltonian) -> bool:
    """Term by term, so that the sampler's sign is 1 at every size."""
    noise = 1e-9 * entry_scale(h)
    for term in h.terms:
        if len(term.factors) > 1 and term.size > 1024:
            return False
        positive = abs(term.matrix + abs(term.matrix))
        if (positive > noise)[~np.eye(term.size, dtype=bool)].any():
            return False
    return True


def integration_nodes(model: Hamiltonian, beta: float) -> int:
    """The energy changes fastest near a beta of 1 / J, which a longer range resolves less well."""
    return int(np.clip(round(8 * math.sqrt(beta / default_beta(model))), 6, 24))


def _weighted_mean(values: Array, weights: Array) -> Estimate:
    starts = np.linspace(0, len(values), _BLOCKS, endpoint=False).astype(int)
    sums, norms = np.add.reduceat(values * weights, starts), np.add.reduceat(weights, starts)
    if not norms.sum():
        return Estimate(0.0, math.inf)
    mean = sums.sum() / norms.sum()
    misses = sums - mean * norms
    # Short blocks are not yet independent, and neighbours that miss alike show it.
    variance = (misses @ misses + 2 * max(0.0, misses[1:] @ misses[:-1])) * _BLOCKS / (_BLOCKS - 1)
    return Estimate(float(mean), math.sqrt(variance) / float(norms.sum()))
