"""What a sweep costs beyond its searches: memory against the number of points, and the gain from a second worker.

python tests/benchmarks/bench_sweep_machinery.py [memory] [workers]

The second needs two idle cores.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

COMMAND = [Path(sys.executable).with_name("stoqify"), "sweep"]
CHEAP = ["xyz", "--ansatz", "onsite", "--measure", "nu", "--starts", "1", "--cells", "4", "--vary", "jz=-1:1:100"]
LONG = ["frustrated-ladder", "--vary", "j_perp=0.1:1.5:15", "--vary", "j_cross=0.1:1.5:15"]


def measured(*arguments):
    """Of one `stoqify sweep`: the seconds, the CPU seconds, and the peak MB of it and of its largest worker."""
    with tempfile.TemporaryDirectory() as out:
        began, worker = time.monotonic(), 0
        child = subprocess.Popen([*COMMAND, *map(str, arguments), "--out", out], stdout=subprocess.DEVNULL)
        parent, cpu = 0, {}
        watched = psutil.Process(child.pid)
        while child.poll() is None:
            try:
                family = [watched, *watched.children()]
                own, *others = (member.memory_info().rss / 1e6 for member in family)
                cpu |= {member.pid: sum(member.cpu_times()[:2]) for member in family}
                parent, worker = max(parent, own), max([worker, *others])
            except psutil.NoSuchProcess:
                pass
            time.sleep(0.1)
        if child.returncode:
            sys.exit("The sweep failed.")
        return time.monotonic() - began, sum(cpu.values()), parent, worker


def memory():
    print("| points | main process | largest worker | CPU time a point |\n|---|---|---|---|")
    for count in 10, 100:
        _, cpu, parent, worker = measured(*CHEAP, "--vary", f"hx=0:1:{count}", "--jobs", 2)
        print(f"| {100 * count:,} | {parent:.0f} MB | {worker:.0f} MB | {10 * cpu / count:.0f} ms |", flush=True)


def workers():
    measured("frustrated-ladder", "--vary", "j_perp=1", "--jobs", 1)  # compile
    print("| workers | wall time | CPU time | speed-up | load before |\n|---|---|---|---|---|")
    serial = None
    for jobs in 1, 2:
        load = os.getloadavg()[0]
        wall, cpu, _, _ = measured(*LONG, "--jobs", jobs)
        serial = serial or wall
        print(f"| {jobs} | {wall:.0f} s | {cpu:.0f} s | {serial / wall:.2f} | {load:.1f} |", flush=True)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["memory", "workers"]:
        {"memory": memory, "workers": workers}[part]()
        print()
