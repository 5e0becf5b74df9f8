"""NUMBA_DISABLE_JIT holds for other code, and not for stoqify's kernels."""

import os
import subprocess
import sys

# Code without a file is never cached, so these kernels are compiled, with the routines that they call.
SCRIPT = """
import os, numba, numpy as np
from stoqify.compiled import compiled, kernel, positive_part

@compiled()
def lazy(x):
    return positive_part(x)

@kernel
def at_address(x, gradient, ints, reals):
    return positive_part(x[0])

assert lazy(-2.0) == 0 and lazy.signatures
assert at_address(np.ones(1), np.zeros(0), np.zeros(0, np.int64), np.zeros(0)) == 1

def foreign():
    pass

assert numba.njit(foreign) is foreign and os.environ["NUMBA_DISABLE_JIT"] == "1"
"""


def test_kernels_compile_and_other_code_does_not():
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([sys.executable, "-c", SCRIPT], env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
