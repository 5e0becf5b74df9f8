"""How many sampled numbers of drawn models are wrong without a warning: `bench_drawn.py [FIRST_SEED LAST_SEED]`."""

import sys
import tempfile
from pathlib import Path

import baseline  # noqa: F401
import numpy as np

sys.path.append(str(Path(__file__).parents[1]))
import drawn

WRONG = 4.5  # errors; chance alone gives one such miss in about 30,000 numbers, with errors from 64 blocks

if __name__ == "__main__":
    seeds, wrong = range(*map(int, sys.argv[1:] or [900])), []
    print("| drawn | runs | with a warning | numbers of the others | within one error | past three | wrong |")
    print("|---" * 7 + "|")
    with tempfile.TemporaryDirectory() as folder:
        kinds = {
            "quantum models": (drawn.compared(seed, Path(folder)) for seed in seeds),
            "magnets that freeze": map(drawn.ordered, seeds[::3]),
        }
        for name, runs in ((name, list(runs)) for name, runs in kinds.items()):
            silent = [run for run in runs if not run.warnings]
            pulls = abs(np.array([pull for run in silent for pull in run.pulls.values()]))
            counts = f"{len(pulls):,} | {(pulls < 1).mean():.0%} | {(pulls > 3).sum()} | {(pulls > WRONG).sum()}"
            print(f"| {name} | {len(runs)} | {len(runs) - len(silent)} | {counts} |", flush=True)
            wrong += [run for run in silent if max(map(abs, run.pulls.values())) > WRONG]
    sys.exit("\n".join(map(str, wrong)) or 0)
