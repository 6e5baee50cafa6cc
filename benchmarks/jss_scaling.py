"""Discrepancy and time of the paper's method on random n × n signs."""

import numpy as np

import spencer

print("| n | Discrepancy / √n | ns per entry |\n|---|---|---|")
for n in (512, 1024, 2048, 4096, 8192):
    A = np.random.default_rng(0).integers(0, 2, (n, n), dtype=np.int8) * 2 - 1
    result = spencer.solve(A, method="jss", rng=0)
    print(f"| {n} | {result.discrepancy / n**0.5:.2f} | {1e9 * result.seconds / A.size:.0f} |")
