"""The sum over the pieces of weight * ln tr exp(-beta H'), less an offset, where H' has each off-diagonal x as -|x|.

The slope by an entry of H' is -beta times the density matrix of H'. Repeated squaring gives that matrix in less than
half the time of a diagonalization.

ints:  pieces (first link, end link, diagonal entries, entries, first block, end block), blocks (rows, first link,
       end link), and the links' sources and targets. A piece's links sum the terms; a block's links project that sum.
reals: (beta, width, offset, the pieces' weights), the links' factors, room for a piece's stoquastic entries and their
       slopes, room for five blocks, and room for the piece's own entries, which may be complex.
"""

from functools import cache
from typing import Any

import numpy as np

from .._hamiltonian.tensor import Array
from .._runtime.addresses import kernel, part
from .._runtime.compiling import compiled
from .._runtime.numbers import INNER, viewed


@compiled(**INNER)
def _add(to: Array, targets: Array, numbers: Array, sources: Array, factors: Array, first: int, end: int) -> None:
    for k in range(np.uint64(first), np.uint64(end)):
        to[np.uint64(targets[k])] += factors[k] * numbers[np.uint64(sources[k])]


@compiled(**INNER)
def _extremes(matrix: Array, n: int, vector: Array, image: Array) -> tuple[float, float]:
    """A bound below the eigenvalues, and an estimate of the largest from a few power iterations."""
    bottom, top, best = np.inf, -np.inf, 0
    for i in range(n):
        row, radius = matrix[i * n : (i + 1) * n], 0.0
        for j in range(n):
            radius += abs(row[j])
        bottom = min(bottom, row[i] + abs(row[i]) - radius)
        vector[i] = 1 / n
        if row[i] > top:
            top, best = row[i], i
    vector[best] = 0.5
    shift = (bottom + top) / 2
    for _ in range(2 + n // 32):
        norm, quotient, length = 0.0, 0.0, 1e-300
        for i in range(n):
            row, total = matrix[i * n : (i + 1) * n], 0.0
            for j in range(n):
                total += row[j] * vector[j]
            norm, quotient = norm + vector[i] ** 2, quotient + total * vector[i]
            image[i] = total - shift * vector[i]
            length += abs(image[i])
        if not norm:
            break
        top = max(top, quotient / norm)
        for i in range(n):
            vector[i] = image[i] / length
    return bottom, top


@compiled(no_cpython_wrapper=True)
def _exponentiate(room: Array, n: int, whole: bool) -> float:
    """ln tr exp(A), for A in the first n^2 of `room`. If `whole`, exp(A) / tr exp(A) replaces it."""
    m = n * n
    a, a2, a3, p, q = room[:m], room[m : 2 * m], room[2 * m : 3 * m], room[3 * m : 4 * m], room[4 * m : 5 * m]
    bottom, top = _extremes(a, n, p, q)
    # The polynomial needs to be accurate only near the top of the spectrum, and merely small near the bottom.
    squarings = 4
    while 2.0**squarings < (top - bottom) / 2.5 and squarings < 1000:
        squarings += 1
    for i in range(n):
        a[i * (n + 1)] -= top
    for i in range(m):
        a[i] *= 0.5**squarings
    np.dot(a.reshape(n, n), a.reshape(n, n), a2.reshape(n, n))
    np.dot(a.reshape(n, n), a2.reshape(n, n), a3.reshape(n, n))
    for i in range(m):
        q[i] = a[i] / 24 + a2[i] / 120 + a3[i] / 720
    np.dot(a3.reshape(n, n), q.reshape(n, n), p.reshape(n, n))
    for i in range(m):
        p[i] += a[i] + a2[i] / 2 + a3[i] / 6
    for i in range(n):
        p[i * (n + 1)] += 1
    logarithm, trace = 0.0, 0.0
    for squaring in range(squarings):
        last = squaring == squarings - 1
        if last or squaring % 4 == 3:  # keep the numbers in range
            trace = 0.0
            for i in range(m):
                trace += p[i] * p[i]
            logarithm += np.log(trace) * 2.0 ** (squarings - 1 - squaring)
            scale = 1 / np.sqrt(trace)
            for i in range(m):
                p[i] *= scale
        if whole or not last:
            np.dot(p.reshape(n, n), p.reshape(n, n), (a if last else q).reshape(n, n))
        p, q = q, p
    return top + logarithm


@cache
def cost(number: type) -> Any:
    @kernel
    def cost(entries: Array, slopes: Array, ints: Array, reals: Array) -> float:
        pieces, blocks, sources, targets = part(ints, 0), part(ints, 1), part(ints, 2), part(ints, 3)
        beta, width, offset = part(reals, 0)[0], part(reals, 0)[1], part(reals, 0)[2]
        factors, vectors, room = part(reals, 1), part(reals, 2), part(reals, 3)
        total = -offset
        slopes[:] = 0.0
        for at in range(0, len(pieces), 6):
            diagonal, size, weight = pieces[at + 2], pieces[at + 3], part(reals, 0)[3 + at // 6]
            summed, density, chain = vectors[:size], vectors[size : 2 * size], viewed(part(reals, 4), number)[:size]
            density[:] = 0.0
            chain[:] = 0.0
            _add(chain, targets, viewed(entries, number), sources, factors, pieces[at], pieces[at + 1])
            for i in range(size):
                x = beta * chain[i]
                modulus = np.sqrt(x.real * x.real + x.imag * x.imag + (beta * width) ** 2)
                summed[i] = -x.real if i < diagonal else modulus - beta * width
                chain[i] = -beta if i < diagonal else x * (beta / (modulus + 1e-150))
            log_z = -np.inf
            for block in range(3 * pieces[at + 4], 3 * pieces[at + 5], 3):
                n, first, end = blocks[block], blocks[block + 1], blocks[block + 2]
                room[: n * n] = 0.0
                _add(room, targets, summed, sources, factors, first, end)
                own = _exponentiate(room, n, len(slopes) > 0)
                before, log_z = log_z, max(log_z, own) + np.log1p(np.exp(-abs(log_z - own)))
                if len(slopes):  # the blocks so far, weighted by their shares of the partition function
                    kept, added = np.exp(before - log_z), np.exp(own - log_z)
                    for i in range(size):
                        density[i] *= kept
                    for i in range(n * n):
                        room[i] *= added
                    _add(density, sources, room, targets, factors, first, end)
            total += weight * log_z
            if len(slopes):
                for i in range(size):
                    chain[i] *= density[i] * weight
                _add(viewed(slopes, number), sources, chain, targets, factors, pieces[at], pieces[at + 1])
        return total

    return cost
