"""Time and memory against size, kernels and threads."""

import functools
import os
from unittest import mock

import matplotlib.figure
import matrices
from measure import (
    bytes_of,
    discrepancy,
    least_seconds,
    number,
    product_seconds,
    save,
    timed,
    with_extra_bytes,
)

import spencer

_SIDES = (1000, 3162, 10_000)
_FAMILIES = {
    "Signs, int8": (lambda n: matrices.signs(n, n), _SIDES),
    "Gaussian, float32": (lambda n: matrices.gaussian(n, n), _SIDES),
    "Degree 16, CSR": (matrices.degree_16, (62_500, 625_000, 6_250_000)),
}
_PRODUCTS = ("Products, 2 threads", "1 thread")


def _seconds(call, first=None):
    """The best of three runs, counting one already made. A long run is not repeated."""
    first = first or least_seconds(call, 1)
    return min(first, least_seconds(call, 2)) if first < 1 else first


def sizes():
    yield [
        "Matrix",
        "Method",
        "Entries",
        "Discrepancy",
        *_PRODUCTS,
        "ns per entry",
        "Extra memory / input",
    ]
    figure = matplotlib.figure.Figure((10, 3.8), layout="constrained")
    time_axes, memory_axes = figure.subplots(1, 2)
    for k, (title, (make, sides)) in enumerate(_FAMILIES.items()):
        points = {"auto": [], "jss": []}
        for A in map(make, sides):
            unit = product_seconds(A)
            for method, own in points.items():
                if method == "jss" and A.size > 2e7 and title.startswith("Degree"):
                    continue  # it would take minutes
                call = functools.partial(spencer.solve, A, method=method, rng=0)
                (result, first), memory = with_extra_bytes(timed, call, threads=2)
                two = _seconds(functools.partial(call, threads=2), first)
                one = _seconds(functools.partial(call, threads=1))
                own.append((A.size, two, memory / 1e6))
                figures = result.discrepancy, two / unit, one / unit, 1e9 * two / A.size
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
    yield ["Matrix", "Method", "Discrepancy", *_PRODUCTS, "2 threads / 1", "Portable / AVX2"]
    for title, A, method in (
        ("Signs 4096²", matrices.signs(4096, 4096), "auto"),
        ("Gaussian 4096²", matrices.gaussian(4096, 4096), "auto"),
        ("Gaussian 1024 × 16,384", matrices.gaussian(1024, 16_384), "auto"),
        ("Gaussian 4096², log-normal rows", matrices.scaled(4096, 4096, 0), "auto"),
        ("Gaussian 4096², 20 common factors", matrices.factored(4096, 20), "auto"),
        ("Student's t₃ 4096²", matrices.heavy_tailed(4096), "auto"),
        ("Hadamard 4096²", matrices.hadamard(4096), "auto"),
        ("Halfplanes 4096²", matrices.halfplanes(4096), "auto"),
        ("Degree 16, 100,000²", matrices.degree_16(10**5), "auto"),
        ("Degree 16, 1,000,000²", matrices.degree_16(10**6), "auto"),
        ("Signs 2048²", matrices.signs(2048, 2048), "jss"),
    ):
        call = functools.partial(spencer.color, A, method=method, rng=0)
        unit = product_seconds(A)
        one, two = (_seconds(functools.partial(call, threads=t)) for t in (1, 2))
        with mock.patch.dict(os.environ, SPENCER_KERNELS="portable"):
            portable = _seconds(functools.partial(call, threads=1))
        ratios = f"{two / one:.2f}", f"{portable / one:.1f}"
        figures = discrepancy(A, call()), two / unit, one / unit
        yield [title, method, *map(number, figures), *ratios]
