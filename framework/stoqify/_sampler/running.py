"""Independent chains, side by side. The kernels release Python's lock, so threads use all cores."""

import itertools
import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from .._runtime.progress import task
from .binning import Bins
from .chain import Chain
from .system import System

_WARM_UP = (512, 4096)  # sweeps of each chain, at least and at most


class Run(NamedTuple):
    bins: list[Bins]
    scout: Bins  # of a short chain with a cold start, which only tests the others
    cpu_seconds: float
    interrupted: bool


def run_chains(system: System, sweeps: int, chains: int, seed: int) -> Run:
    """Share `sweeps` among the chains. Ctrl-C ends them early, and is passed on only if nothing was measured."""
    shares = [(sweeps + number) // chains for number in range(chains)]
    warm_up = int(np.clip(sweeps // chains // 256 * 32, *_WARM_UP))
    scouting = max(_WARM_UP[0] // 2, sweeps // chains // 512 * 32)
    plans = [*((warm_up, share) for share in shares), (scouting, scouting)]
    next(Chain(system, seed, 0).warm_up(32))  # compiles here, where Ctrl-C is heard and no chain's clock runs
    bins, stop = [Bins(len(system.resolution)) for _ in plans], threading.Event()

    def work(number: int, advance: Callable[[float], None]) -> float:
        start, chain = time.thread_time(), Chain(system, seed, number, cold=number == chains)
        unmeasured, measured = plans[number]
        for done in itertools.chain(chain.warm_up(unmeasured), map(bins[number].add, chain.measure(measured))):
            advance(done)
            if stop.is_set():
                break
        return time.thread_time() - start

    with task("Sampling", sum(map(sum, plans))) as advance, ThreadPoolExecutor(chains) as pool:
        futures, interrupted = [], False
        try:
            for number in range(len(plans)):
                futures.append(pool.submit(work, number, advance))
            # Wake up now and then: on Windows, an endless wait is deaf to Ctrl-C.
            while (waited := wait(futures, 0.2, FIRST_EXCEPTION)).not_done:
                for future in waited.done:
                    future.result()
        except KeyboardInterrupt:
            interrupted = True
        finally:
            stop.set()
    seconds = sum(future.result() for future in futures)
    scout = bins.pop()
    if not any(chain.sweeps for chain in bins):
        raise KeyboardInterrupt
    return Run(bins, scout, seconds, interrupted)
