"""Reading is linear: the CPU time of `stoqify.model` on Pauli sums of 10^5 and 10^6 terms."""

import itertools
import tempfile
import time
from pathlib import Path

import numpy as np

import stoqify

SIZES = (10**5, 10**6)
QUBITS = 40


def random_strings(count):
    """Strings of four letters, nearly all distinct, each with an even number of Ys."""
    rng = np.random.default_rng(0)
    sites = np.sort(rng.integers(0, QUBITS - 3, (count, 4)), axis=1) + np.arange(4)
    words = map("".join, itertools.product("XYZ", repeat=4))
    letters = rng.choice([word for word in words if word.count("Y") % 2 == 0], count)
    return list(zip(rng.standard_normal(count).tolist(), letters.tolist(), sites.tolist(), strict=True))


def full_label(letters, sites):
    label = ["I"] * QUBITS
    for letter, site in zip(letters, sites, strict=True):
        label[site] = letter
    return "".join(label)


FORMS = {
    "PMRQMC": lambda c, p, s: f"{c} {s[0] + 1} {p[0]} {s[1] + 1} {p[1]} {s[2] + 1} {p[2]} {s[3] + 1} {p[3]}",
    "OpenFermion print": lambda c, p, s: f"+ ({c}+0j) [{p[0]}{s[0]} {p[1]}{s[1]} {p[2]}{s[2]} {p[3]}{s[3]}]",
    "full labels": lambda c, p, s: f"{full_label(p, s)}\t{c}",
}


def seconds(function, argument):
    start = time.process_time()
    function(argument)
    return time.process_time() - start


def row(name, small, large):
    growth = large / small * SIZES[0] / SIZES[1]
    print(f"| {name} | {small:.1f} | {large:.1f} | {growth:.2f} |", flush=True)


def main():
    strings = random_strings(SIZES[1])
    print("| form | 10^5 terms (s) | 10^6 terms (s) | ratio of the times per term |\n|---|---|---|---|")
    row("no file: `Hamiltonian.from_paulis`", *(seconds(stoqify.Hamiltonian.from_paulis, strings[:n]) for n in SIZES))
    with tempfile.TemporaryDirectory() as folder:
        for name, line in FORMS.items():
            paths = [Path(folder, f"{name} {size}.txt") for size in SIZES]
            for path, size in zip(paths, SIZES, strict=True):
                path.write_text("".join(line(*string) + "\n" for string in strings[:size]))
            row(name, *(seconds(stoqify.model, path) for path in paths))


if __name__ == "__main__":
    main()
