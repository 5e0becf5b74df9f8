import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A suite started in the background inherits an ignored Ctrl-C, and the tests that send one would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def rng():
    return np.random.default_rng(2019)


@pytest.fixture
def cli(tmp_path):
    """Run the installed command in a scratch folder."""
    program = Path(sys.executable).with_name("stoqify")

    def launch(*arguments, **settings):
        return subprocess.run([program, *map(str, arguments)], cwd=tmp_path, capture_output=True, text=True, **settings)

    return launch
