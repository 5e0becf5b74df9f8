"""nu_1 and a search on graphs of bounded degree: time and memory against the number of qubits."""

import resource
import subprocess
import sys

from baseline import cpu_seconds


def measure(qubits):
    import numpy as np

    import stoqify

    rng = np.random.default_rng(0)
    # A ring and a random matching: every qubit has degree 3, or 2 where the two coincide.
    edges = [(k, (k + 1) % qubits) for k in range(qubits)] + rng.permutation(qubits).reshape(-1, 2).tolist()
    bonds = rng.normal(size=(len(edges), 4, 4))
    h = stoqify.Hamiltonian([2] * qubits, map(stoqify.Term, bonds + bonds.mT, edges))
    stoqify.nu(stoqify.model("xyz"))
    seconds = cpu_seconds(lambda: stoqify.nu(h))
    from stoqify.toolkit import Penalty

    merged = h.merged()
    kernel, entries = Penalty("hinge").kernel(merged), np.concatenate([t.matrix.ravel() for t in merged.terms])
    gradient = cpu_seconds(lambda: kernel(entries, np.empty_like(entries)), repeats=5)
    print(seconds, gradient, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


if __name__ == "__main__" and sys.argv[1:]:
    measure(int(sys.argv[1]))
elif __name__ == "__main__":
    print("| qubits | `nu`, with its tables | per qubit, relative | one more value and gradient | peak memory |")
    print("|---|---|---|---|---|")
    unit = None
    for count in (10**3, 10**4, 10**5):
        output = subprocess.run([sys.executable, __file__, str(count)], capture_output=True, check=True).stdout
        whole, again, megabytes = map(float, output.split())
        unit = unit or whole / count
        print(f"| {count:,} | {whole:.2f} s | {whole / count / unit:.2f} | {again * 1e3:.2f} ms | {megabytes:.0f} MB |")
