"""Run every benchmark, one after another. Each prints Markdown tables."""

import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    failed = []
    for script in sorted(Path(__file__).parent.glob("bench_*.py")):
        print(f"\n## {script.name}\n", flush=True)
        if subprocess.run([sys.executable, script]).returncode:
            failed.append(script.name)
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
