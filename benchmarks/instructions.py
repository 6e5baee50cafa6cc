"""Instructions that the NEON and portable kernels execute on aarch64, from qemu's trace."""

import collections
import os
import subprocess
from concurrent.futures import ProcessPoolExecutor

from measure import ROOT, number

_PROGRAM = "build/arm/instructions"
_WORK = {
    "signs": "Signs 224 × 256",
    "reals": "Reals 224 × 256",
    "sparse": "Degree 16, 224 × 256",
    "chw": "CHW, length 4096",
}
_LEAST_SHARE = 0.05  # of the portable count, for a function to be listed


def _count(work, kernels):
    """By function. qemu lists a block of code when it first meets it, and names it at each run."""
    command = ["qemu-aarch64", "-d", "in_asm,exec,nochain", "-D", "/dev/stdout", _PROGRAM, work]
    environment = os.environ | {"SPENCER_KERNELS": kernels}
    sizes, runs, listed = {}, collections.Counter(), 0
    with subprocess.Popen(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE) as qemu:
        for line in qemu.stdout:
            if line.startswith(b"0x"):
                listed += 1
            elif line.startswith(b"Trace"):
                runs[line] += 1
                if listed:
                    sizes[line], listed = listed, 0
    if qemu.returncode:
        raise subprocess.CalledProcessError(qemu.returncode, command)
    counts = collections.Counter()
    for line, times in runs.items():
        counts[line.partition(b"]")[2].strip().decode().partition(".")[0]] += times * sizes[line]
    del counts["main"]  # it makes the matrix
    return counts


def kernels():
    subprocess.run(["make", "--silent", "--jobs", "2", _PROGRAM], cwd=ROOT, check=True)
    yield ["Work", "Function", "NEON, thousands", "Portable, thousands", "Portable / NEON"]
    with ProcessPoolExecutor(2) as pool:
        paths = [pool.map(_count, _WORK, [path] * len(_WORK)) for path in ("default", "portable")]
    for title, neon, portable in zip(_WORK.values(), *paths, strict=True):
        rows = [
            (f"`{name}`", neon[name], count)
            for name, count in portable.most_common()
            if count > _LEAST_SHARE * portable.total()
        ]
        for name, ours, plain in [*rows, ("All", neon.total(), portable.total())]:
            yield [title, name, number(ours / 1e3), number(plain / 1e3), f"{plain / ours:.1f}"]
