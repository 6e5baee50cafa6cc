"""Public benchmarks with few rows: vector partitioning and market split."""

import math

import numpy as np
from measure import DATA, SEEDS, number, spread

import spencer

# Vectors, their length, and the result that the repository kartelj/adapt-cmsa-mdmwnpp gives.
_REFERENCES = (
    (30, 20, 78880),
    (50, 5, 920.1),
    (50, 10, 16173.5),
    (50, 20, 52826.4),
    (100, 5, 2446.8),
    (100, 10, 15998),
    (100, 20, 48152.8),
    (500, 10, 14063.5),
    (500, 20, 46986.7),
)
_MATCH = 1.0005  # the references are rounded


def partitions():
    yield ["Vectors × length", "Their result", "Default", "In 2 s", "Time to match theirs"]
    if not (path := DATA / "mdtwnpp_500_20a.txt").exists():
        return
    vectors = np.loadtxt(path, skiprows=1)
    for n, m, reference in _REFERENCES:
        A, endless = vectors[:n, :m].T, {"effort": math.inf, "time_limit": 2}
        quick, long = (
            spread([spencer.solve(A, rng=seed, **options).discrepancy for seed in SEEDS[:3]])
            for options in ({}, endless)
        )
        goal = _MATCH * reference
        r = spencer.solve(
            A,
            rng=0,
            effort=math.inf,
            time_limit=60,
            progress=lambda _, best, goal=goal: best <= goal,
        )
        match = (
            f"{number(r.seconds)} s"
            if r.discrepancy <= goal
            else f"{number(r.discrepancy)} after 60 s"
        )
        yield [f"{n} × {m}", number(reference), quick, long, match]


def market_split():
    yield ["Instance", "Shape", "Solved, of 5 seeds", "Seconds"]
    for path in sorted((DATA / "market-split").glob("*.dat")):
        words = [
            w for line in path.read_text().splitlines() if line[:1] != "#" for w in line.split()
        ]
        table = np.array(words[2:], int).reshape(int(words[0]), -1)
        A, b = table[:, :-1], table[:, -1]
        options = {"target": 2 * b - A.sum(1), "effort": math.inf, "time_limit": 30}
        runs = [spencer.solve(A, rng=seed, **options) for seed in SEEDS]
        solved = sum((A @ (r.x > 0) == b).all() for r in runs)
        yield [path.stem, "{} × {}".format(*A.shape), solved, spread([r.seconds for r in runs])]
