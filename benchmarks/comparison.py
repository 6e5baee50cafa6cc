"""Discrepancy against time, beside other methods on the same matrices."""

import families
import matplotlib.figure
import matrices
import numpy as np
import peers as others
from measure import SEEDS, discrepancy, number, product_seconds, save, spread, timed

import spencer

_TUNING_SEED = 99
_WIDTHS = (0.1, 0.2, 0.35, 0.5, 0.8)


def _ours(method):
    return lambda A, rng, effort: spencer.color(A, method=method, effort=effort, rng=rng)


# Name, function, the parameters to choose from, and the most columns that it can take.
_METHODS = [
    ("Best of 100 random", others.best_of_random, (100,), np.inf),
    ("Cosh greedy", others.cosh_greedy, (1, 2, 3, 4, 6, 9, 14), np.inf),
    ("Lovett–Meka", others.lovett_meka, _WIDTHS, 512),
    ("Eldan–Singh, HiGHS", others.eldan_singh, _WIDTHS, 512),
    ("Rothvoss", others.rothvoss, _WIDTHS, 512),
    ("CP-SAT, 10 s", others.cp_sat, (10,), 512),
    *((f"jss, effort {e}", _ours("jss"), (e,), np.inf) for e in (0.3, 1, 3)),
    *((f"auto, effort {e}", _ours("auto"), (e,), np.inf) for e in (0.1, 1, 10)),
]


def repeated(A, color, parameter, seeds=SEEDS):
    """Each seed's discrepancy, and its seconds."""
    runs = [timed(color, A, np.random.default_rng(seed), parameter) for seed in seeds]
    return [discrepancy(A, x) for x, _ in runs], [seconds for _, seconds in runs]


def tuned(A, color, parameters):
    if len(parameters) == 1:
        return parameters[0]
    return min(parameters, key=lambda p: repeated(A, color, p, [_TUNING_SEED])[0])


def _cell(values, seconds):
    return f"{spread(values)} in {number(1e3 * np.median(seconds))} ms"


def peers():
    problems = {
        "Signs 512²": matrices.signs(512, 512).astype(np.float32),
        "Halfplanes 512²": matrices.halfplanes(512).astype(np.float32),
        "Boxes 100²": matrices.boxes(100, 3).astype(np.float32),
        "Signs 4096²": matrices.signs(4096, 4096).astype(np.float32),
        "Degree 16, 100,000²": matrices.degree_16(100_000),
    }
    yield ["Method", *problems]
    found = {title: {} for title in problems}
    for name, color, parameters, most_columns in _METHODS:
        cells = []
        for title, A in problems.items():
            if A.shape[1] > most_columns:
                cells.append("")
                continue
            values, seconds = repeated(A, color, tuned(A, color, parameters), SEEDS[:3])
            found[title][name] = np.median(seconds), values
            cells.append(_cell(values, seconds))
        yield [name, *cells]
    del found["Boxes 100²"]
    _plot(found)


def _plot(found):
    figure = matplotlib.figure.Figure((10, 7.5), layout="constrained")
    names = list(dict.fromkeys(name.split(",")[0] for name, *_ in _METHODS))
    for axes, (title, runs) in zip(figure.subplots(2, 2).flat, found.items(), strict=True):
        for k, family in enumerate(names):
            if own := [run for name, run in runs.items() if name.startswith(family)]:
                seconds, values = zip(*own, strict=True)
                low, middle, high = np.quantile(values, [0, 0.5, 1], axis=1)
                style = {"color": f"C{(k + 4) % 8}", "marker": "xv^<>Dso"[k], "label": family}
                axes.errorbar(seconds, middle, [middle - low, high - middle], **style)
        axes.set(title=title, xscale="log", xlabel="seconds", ylabel="discrepancy", ylim=(0, None))
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    save(figure, "peers.png")


def dense():
    methods = {name: (color, parameters) for name, color, parameters, _ in _METHODS[:2]}
    methods |= {"Relax": (_ours("relax"), (1,)), "Default": (_ours("auto"), (1,))}
    yield ["Matrix", "Shape", *methods]
    for title, A in families.dense_matrices():
        A = np.ascontiguousarray(A, np.float32)
        runs = [repeated(A, color, tuned(A, color, grid)) for color, grid in methods.values()]
        yield [title, "{} × {}".format(*A.shape), *(_cell(*run) for run in runs)]


def effort():
    efforts = (0.3, 1, 3, 10, 100)
    yield ["Matrix", *(f"Effort {e}" for e in efforts)]
    signs = matrices.signs(4096, 4096)
    for title, A in {
        "Signs 4096²": signs,
        "Half sets 4096²": signs > 0,
        "Signs 8192 × 1024": matrices.signs(8192, 1024),
        "Degree 16, 100,000²": matrices.degree_16(100_000),
    }.items():
        unit, cells = product_seconds(A), []
        for e in efforts:
            values, seconds = repeated(A, _ours("auto"), e, SEEDS[:3])
            _, alone = timed(spencer.color, A, effort=e, rng=0, threads=1)
            two, one = number(np.median(seconds) / unit), number(alone / unit)
            cells.append(f"{spread(values)} in {two} / {one}")
        yield [title, *cells]
