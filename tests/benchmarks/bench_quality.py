"""Basis quality: the sampled sign in the default search's basis, against the best that anything has reached.

Any change to the search must pass this first. `best_signs.csv` has each model's beta and the signs to beat.

    python bench_quality.py [WORDS]              # the models whose names hold one of the words; fails on a miss
    python bench_quality.py --record textbook    # sample other bases, and keep their signs in the table
    python bench_quality.py --record tenfold
    python bench_quality.py --record release_1 --python PATH    # an interpreter with that release installed
"""

import argparse
import csv
import math
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from unittest.mock import patch

import baseline  # noqa: F401
from quality_models import CASES, textbook_bases

import stoqify

TABLE = Path(__file__).with_name("best_signs.csv")
SOURCES = "textbook", "release_1", "release_2", "tenfold"
SWEEPS = 100_000
SEARCH = """
import sys, stoqify
from quality_models import CASES
case, sized = CASES[sys.argv[1]], hasattr(stoqify, "forecast")  # the first release judges only small systems
stoqify.run(case.h, beta=float(sys.argv[2]), cells=case.cells if sized and case.cells else None).save(sys.argv[3])
"""


def read_table():
    with TABLE.open(newline="") as file:
        return {row["model"]: row for row in csv.DictReader(file)}


def known_signs(row):
    return {s: stoqify.Estimate(float(row[s]), float(row[f"{s}_error"])) for s in SOURCES if row[s]}


def sampled(source, beta, cells, sweeps=SWEEPS):
    return stoqify.sample(source, beta, cells or None, sweeps, seed=1, chains=1, tempering=False).sign


def searched(name, beta, seed=0):
    return stoqify.run(CASES[name].h, beta=beta, cells=CASES[name].cells or None, seed=seed)


def is_near(sign, best):
    return sign.mean + 2 * math.hypot(sign.error, best.error) >= 0.9 * best.mean


def sign_by(source, name, beta, python):
    """None if the basis does not fit the size."""
    if source == "textbook":  # a fresh run of the best, since the highest of several short ones is biased
        h, cells = max(textbook_bases(CASES[name]), key=lambda b: sampled(b[0], beta, b[1], 4000).mean)
        return sampled(h, beta, cells)
    if source == "tenfold":
        with patch("stoqify._search.real_size.EFFORT", 10.0):
            return sampled(searched(name, beta, seed=10), beta, CASES[name].cells)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "basis.npz")
        subprocess.run([python, "-W", "ignore", "-c", SEARCH, name, str(beta), path], cwd=TABLE.parent, check=True)
        try:
            return sampled(stoqify.load(path), beta, CASES[name].cells)
        except stoqify.StoqifyError:
            return None


def record(names, source, python):
    from filelock import FileLock

    for name in names:
        sign = sign_by(source, name, float(read_table()[name]["beta"]), python)
        print(name, sign, flush=True)
        with FileLock(Path(tempfile.gettempdir(), "best_signs.lock")):
            rows = read_table()
            rows[name][source], rows[name][f"{source}_error"] = [f"{x:.4f}" for x in sign] if sign else ("", "")
            with TABLE.open("w", newline="") as file:
                writer = csv.DictWriter(file, list(rows[name]), lineterminator="\n")
                writer.writeheader()
                writer.writerows(rows.values())


def compare(names, seed):
    print("| model | β | textbook | 1.0 | 2.0 | tenfold | default | CPU s | |\n|---|---|---|---|---|---|---|---|---|")
    misses = []
    for name in names:
        row, began = read_table()[name], time.process_time()
        result = searched(name, float(row["beta"]), seed)
        seconds, known = time.process_time() - began, known_signs(row)
        sign, textbook = sampled(result, result.beta, CASES[name].cells), known["textbook"]
        misses += [name] * (not is_near(sign, max(known.values())))
        remark = "**miss**" if name in misses else "2×" * (sign.mean > 2 * (textbook.mean + 2 * textbook.error))
        others = " | ".join(f"{max(0, known[s].mean):.2f}" if s in known else "" for s in SOURCES)
        own = f"{sign.mean:.3f} ± {sign.error:.3f}"
        print(f"| {name} | {row['beta']} | {others} | {own} | {seconds:.0f} | {remark} |", flush=True)
    return misses


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--record", choices=SOURCES)
    parser.add_argument("--python", default=sys.executable)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--part", default="1/1", help="such as 1/2 and 2/2, for two cores")
    options = parser.parse_args()
    warnings.simplefilter("ignore", stoqify.StoqifyWarning)
    part, parts = map(int, options.part.split("/"))
    chosen = [name for name in CASES if any(word in name for word in options.words or [""])][part - 1 :: parts]
    if options.record:
        record(chosen, options.record, options.python)
    elif missed := compare(chosen, options.seed):
        sys.exit(f"More than 10% below the best known sign: {', '.join(missed)}")
