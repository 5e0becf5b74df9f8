"""A batch job is held to its own share of the memory and the cores."""

import os
import resource
from concurrent.futures import ThreadPoolExecutor

import joblib
import pytest

import stoqify
from stoqify._grids.computing import cores
from stoqify._runtime import machine

UNLIMITED = 9223372036854771712  # as version 1 writes it
V1 = "7:cpu,cpuacct:/slurm/job/step\n4:memory:/slurm/job/step\n1:name=systemd:/other\n0::/\n"
V2 = "0::/slurm/job/step\n"


@pytest.fixture
def job(tmp_path, monkeypatch):
    """Put the process into a made-up tree of cgroups, on a node of 64 cores and 256 GB."""
    monkeypatch.setattr(machine, "_PROCESS", tmp_path)
    monkeypatch.setattr(joblib, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sysconf", {"SC_PHYS_PAGES": 256 * 10**6, "SC_PAGE_SIZE": 1000}.get)
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (resource.RLIM_INFINITY,) * 2)

    def enter(memberships, files, root="/"):
        mounts = (
            "20 1 8:1 / / rw shared:1 - ext4 /dev/sda1 rw\n"
            f"31 20 0:31 {root} {tmp_path}/cpu rw shared:2 master:1 - cgroup cgroup rw,cpu,cpuacct\n"
            f"32 20 0:32 {root} {tmp_path}/memory rw - cgroup cgroup rw,memory\n"
            f"33 20 0:33 {root} {tmp_path}/v2 rw - cgroup2 cgroup2 rw,nsdelegate\n"
        )
        for name, text in {"cgroup": memberships, "mountinfo": mounts, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(str(text))

    return enter


@pytest.mark.parametrize("level", ["", "slurm/", "slurm/job/", "slurm/job/step/"])
@pytest.mark.parametrize(
    ("memberships", "tree", "name", "free"),
    [
        (V1, "memory", "memory.limit_in_bytes", UNLIMITED),
        (V2, "v2", "memory.max", "max"),
        (V2, "v2", "memory.high", ""),
    ],
)
def test_the_memory_is_the_least_of_the_own_cgroup_and_its_ancestors(job, memberships, tree, name, free, level):
    files = {f"{tree}/slurm/job/step/{name}": free, f"{tree}/slurm/{name}": 8 * 10**9}
    files |= {f"{tree}/{stranger}/{name}": 1 for stranger in ("other", "slurm/job2")}
    job(memberships, files | {f"{tree}/{level}{name}": 2 * 10**9})
    assert machine.usable_memory() == 2e9


@pytest.mark.parametrize(("root", "level"), [("/slurm/job/step", ""), ("/slurm", "job/"), ("/elsewhere", "")])
def test_a_container_mounts_only_its_part_of_the_tree(job, root, level):
    job(V1, {f"memory/{level}memory.limit_in_bytes": 10**9}, root)
    assert machine.usable_memory() == 1e9


@pytest.mark.parametrize("memberships", [None, "", "nonsense", V1, V2])
def test_without_a_limit_the_whole_node_counts(job, memberships):
    free = {"memory/memory.limit_in_bytes": UNLIMITED, "v2/memory.max": "max", "v2/cpu.max": "max 100000"}
    if memberships is not None:
        job(memberships, free | {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000})
    assert (machine.usable_memory(), machine.usable_cores()) == (256e9, 64)


@pytest.mark.parametrize("limited", [resource.RLIMIT_AS, resource.RLIMIT_DATA])
def test_ulimit_counts(job, monkeypatch, limited):
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (3 * 10**9 if kind == limited else -1, -1))
    assert machine.usable_memory() == 3e9


def test_the_sampler_refuses_what_the_job_cannot_hold(job):
    job(V2, {"v2/slurm/job/memory.max": 2 * 10**6})
    with pytest.raises(stoqify.StoqifyError, match=r"past the limit of 0\.001 GB"):
        stoqify.sample("xyz", beta=1, cells=1000, sweeps=100)


@pytest.mark.parametrize(
    ("memberships", "files", "expected"),
    [
        (V2, {"v2/slurm/job/cpu.max": "250000 100000\n", "v2/slurm/job/step/cpu.max": "max 100000\n"}, 3),
        (V2, {"v2/slurm/cpu.max": "9000000 100000\n"}, 64),
        (V1, {"cpu/slurm/job/cpu.cfs_quota_us": 20000, "cpu/slurm/job/cpu.cfs_period_us": 50000}, 1),
    ],
)
def test_a_quota_bounds_the_cores(job, memberships, files, expected):
    job(memberships, files)
    assert machine.usable_cores() == cores(None) == expected


def test_the_sampler_starts_no_more_threads_than_its_affinity_has_cores(monkeypatch):
    def refuse(pool, workers):
        raise InterruptedError(workers)

    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: {5}, raising=False)
    monkeypatch.setattr("stoqify._sampler.running.rehearse", lambda measurement: None)
    monkeypatch.setattr(ThreadPoolExecutor, "__init__", refuse)
    with pytest.raises(InterruptedError, match=r"^1$"):
        stoqify.sample("xyz", beta=1, cells=4, sweeps=100, chains=4)
