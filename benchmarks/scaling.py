"""Time and memory against size, kernels and threads."""

import functools
import os
from unittest import mock

import matplotlib.figure
import matrices
from measure import bytes_of, extra_bytes, least_seconds, number, product_seconds, save, timed

import spencer

_SIDES = (1000, 3162, 10_000)
_FAMILIES = {
    "Signs, int8": (lambda n: matrices.signs(n, n), _SIDES),
    "Gaussian, float32": (lambda n: matrices.gaussian(n, n), _SIDES),
    "Degree 16, CSR": (matrices.degree_16, (62_500, 625_000, 6_250_000)),
}


def sizes():
    header = ["Discrepancy", "Products", "ns per entry", "Extra memory / input"]
    yield ["Matrix", "Method", "Entries", *header]
    figure = matplotlib.figure.Figure((10, 3.8), layout="constrained")
    time_axes, memory_axes = figure.subplots(1, 2)
    for k, (title, (make, sides)) in enumerate(_FAMILIES.items()):
        points = {"auto": [], "jss": []}
        for A in map(make, sides):
            unit = product_seconds(A)
            for method, own in points.items():
                if method == "jss" and A.size > 2e7 and title.startswith("Degree"):
                    continue  # it would take over ten minutes
                call = functools.partial(spencer.solve, A, method=method, rng=0)
                result, seconds = timed(call)
                if seconds < 2:
                    seconds = least_seconds(call)
                memory = extra_bytes(call)
                own.append((A.size, seconds, memory / 1e6))
                figures = result.discrepancy, seconds / unit, 1e9 * seconds / A.size
                cells = [*map(number, figures), f"{memory / bytes_of(A):.2f}"]
                yield [title, method, f"{A.size:.0e}", *cells]
        for method, own in points.items():
            entries, seconds, megabytes = zip(*own, strict=True)
            style = f"C{k}o" + ("-" if method == "auto" else ":")
            time_axes.loglog(entries, seconds, style, label=f"{title}: {method}")
            memory_axes.loglog(entries, megabytes, style)
    time_axes.set(xlabel="entries", ylabel="seconds")
    memory_axes.set(xlabel="entries", ylabel="extra memory, MB")
    figure.legend(loc="outside right center")
    save(figure, "scaling.png")


def hardware():
    yield ["Matrix", "Method", "Two threads / one", "Portable / AVX2"]
    for title, A, method in (
        ("Signs 8192²", matrices.signs(8192, 8192), "auto"),
        ("Gaussian 4096²", matrices.gaussian(4096, 4096), "auto"),
        ("Degree 16, 1,000,000²", matrices.degree_16(10**6), "auto"),
        ("Signs 2048²", matrices.signs(2048, 2048), "jss"),
    ):
        call = functools.partial(spencer.color, A, method=method, rng=0)
        one, two = (least_seconds(functools.partial(call, threads=t)) for t in (1, 2))
        with mock.patch.dict(os.environ, SPENCER_KERNELS="portable"):
            portable = least_seconds(functools.partial(call, threads=1))
        yield [title, method, f"{two / one:.2f}", f"{portable / one:.1f}"]
