"""Stopping, progress, threads, fork and memory."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import spencer

A = np.random.default_rng(0).choice([-1, 1], (300, 300))
posix = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


def run_python(code):
    """In a process of its own, with this build of spencer."""
    parent = os.path.dirname(os.path.dirname(spencer.__file__))
    command = [sys.executable, "-c", "import os, signal, numpy as np, spencer\n" + code]
    done = subprocess.run(command, cwd=parent, capture_output=True, text=True, timeout=100)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.filterwarnings("ignore:the discrepancy .* is above the bound")
@pytest.mark.parametrize("method", ["auto", "jss"])
def test_stopping(method):
    assert spencer.solve(A, method=method, rng=0, time_limit=0).status == "time_limit"
    r = spencer.solve(A, method=method, rng=0, progress=lambda fraction, best: True)
    assert (r.status, r.discrepancy) == ("stopped", np.abs(A @ r.x).max())
    with pytest.raises(ZeroDivisionError):
        spencer.solve(A, method=method, progress=lambda fraction, best: 1 / 0)


def test_a_time_limit_returns_the_best_so_far():
    r = spencer.solve(A, rng=0, effort=1e9, time_limit=1)
    assert r.status == "time_limit"
    assert r.discrepancy <= spencer.solve(A, rng=0).discrepancy


@pytest.mark.filterwarnings("ignore:the discrepancy .* is above the bound")
@pytest.mark.parametrize("method", ["auto", "relax", "repair", "jss", "random"])
def test_an_endless_search_needs_an_end_and_keeps_its_best(method):
    for options in ({}, {"progress": True}, {"time_limit": np.inf}):
        with pytest.raises(ValueError, match="needs a time_limit or a progress function"):
            spencer.solve(A, method=method, effort=np.inf, **options)
    assert spencer.solve(A, method=method, effort=np.inf, time_limit=0.1).status == "time_limit"
    bests = []
    r = spencer.solve(
        A,
        method=method,
        effort=np.inf,
        progress=lambda _, best: bests.append(best) or len(bests) > 12,
    )
    assert r.status == "stopped"
    assert r.discrepancy <= min(bests) or method == "jss"  # whose reports are of partial colorings


def test_a_proof_ends_an_endless_search():
    pairs = np.kron(np.eye(40), [1, 1])
    assert spencer.solve(pairs, effort=np.inf, progress=lambda *_: False).status == "optimal"


@pytest.mark.parametrize("shape", [(60, 120), (20, 100)])
def test_further_effort_gains_and_is_the_same_on_any_threads(shape):
    B = np.random.default_rng(0).normal(size=shape)
    quick, long = ([spencer.solve(B, rng=seed, effort=e) for seed in range(3)] for e in (1, 12))
    assert all(b.discrepancy <= a.discrepancy for a, b in zip(quick, long, strict=True))
    assert sum(r.discrepancy for r in long) < 0.99 * sum(r.discrepancy for r in quick)
    for threads in (1, 3):
        assert (spencer.color(B, rng=0, effort=12, threads=threads) == long[0].x).all()


def test_a_generous_time_limit_changes_nothing():
    r = spencer.solve(A, rng=0, time_limit=1e6)
    assert r.status == "finished"
    assert (r.x == spencer.color(A, rng=0)).all()


def test_progress_rises_and_the_best_falls():
    reports = []
    r = spencer.solve(A, rng=0, effort=20, progress=lambda *report: reports.append(report))
    fractions, bests = map(list, zip(*reports, strict=True))
    assert fractions == sorted(fractions)
    assert 0 < fractions[-1] <= 1
    assert bests == sorted(bests, reverse=True)
    assert r.discrepancy <= bests[-1] < np.inf


def test_the_bar(capsys):
    spencer.solve(A, effort=1e9, time_limit=0.6, progress=True)
    out, err = capsys.readouterr()
    assert not out
    assert err.endswith("#] 100%\n")


@posix
def test_ctrl_c_stops_every_method():
    """Each call would run for hours."""
    stopped = run_python("""
signal.signal(signal.SIGALRM, signal.default_int_handler)
B = np.random.default_rng(0).normal(size=(400, 400))
for method in set(spencer.METHODS) - {"walk", "random", "differencing"}:
    signal.setitimer(signal.ITIMER_REAL, 0.2)
    try:
        part = {"exhaustive": B[:, :40], "multiflip": B[:60], "lattice": B[:60]}.get(method, B)
        spencer.solve(part, method=method, effort=1e6)
    except KeyboardInterrupt:
        print(method)
""")
    assert len(stopped) == len(spencer.METHODS) - 3


def test_calls_from_several_threads():
    with ThreadPoolExecutor(3) as pool:
        colorings = list(pool.map(lambda _: spencer.color(A, rng=1, effort=0.2), range(3)))
    assert (np.array(colorings) == colorings[0]).all()


@posix
def test_omp_num_threads_limits_the_default_but_not_a_given_number():
    assert run_python("""
os.environ["OMP_NUM_THREADS"] = "1,4"
count = lambda: len(os.listdir("/proc/self/task"))
B, before = np.random.default_rng(0).random((1000, 1000)), count()
for threads in (None, 3):
    seen = []
    spencer.color(B, threads=threads, effort=np.inf,
                  progress=lambda *_: seen.append(count()) or len(seen) > 3)
    print(max(seen) - before)
""") == ["0", "2"]


@posix
def test_threads_work_after_fork():
    assert run_python("""
B = np.random.default_rng(0).random((2000, 2000)) < 0.5
x = spencer.color(B, rng=0, threads=2)
if os.fork() == 0:
    os._exit(7 if (spencer.color(B, rng=0, threads=2) == x).all() else 1)
print(os.waitstatus_to_exitcode(os.wait()[1]))
""") == ["7"]


@posix
def test_a_failed_allocation_is_a_memory_error():
    assert run_python("""
import resource
B = np.broadcast_to(np.random.default_rng(0).random(10_000), (10_000, 10_000))
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 10**8, -1))
try:
    spencer.color(B, threads=1)
except MemoryError:
    print("refused")
""") == ["refused"]
