"""Colors 1000 random sets over 1000 elements, beside a random coloring."""

import numpy as np

import spencer

sets = np.random.default_rng(0).random((1000, 1000)) < 0.5
print("1000 random sets over 1000 elements")
for method in ("random", "jss", "auto"):
    result = spencer.solve(sets, method=method, rng=0)
    print(f"{method:>6}: discrepancy {result.discrepancy:3} in {result.seconds:.2f} s")
