"""The accuracy benchmark's tables, its targets, and the check that CI fails on."""

from __future__ import annotations

from collections.abc import Iterator

from .genz import BUDGETS, FAMILIES, GENZ, genz
from .methods import METHODS
from .problems import PEER_ERRORS, SUITE
from .results import Results
from .tables import markdown, with_spread

PEERS = ("uniform", "defer", "annr-paper", "adaptive", "adaptive-linear")
ESTIMATING = ("annr", "annr-linear", "annr-smooth")

# The largest accepted ratios of errors: on any one problem of the suite, and as geometric means
# over the suite and over the Genz families of one dimension. They leave room for seed noise.
LIMITS = {
    ("annr", "uniform"): (1.1, 0.7, 1.0),
    ("annr", "defer"): (1.3, 0.9, 1.1),
    ("annr-smooth", "uniform"): (0.6, 0.15, 0.15),
    ("annr-smooth", "defer"): (0.8, 0.2, 0.2),
}


def regressions(results: Results) -> list[str]:
    return [
        f"{method} has {ratio:.3g} times the error of {other} on {where}; the limit is {limit}"
        for (method, other), limits in LIMITS.items()
        for where, ratio, limit in _guarded_ratios(results, method, other, limits)
        if not ratio <= limit  # NaN fails too.
    ]


def _guarded_ratios(
    results: Results, method: str, other: str, limits: tuple[float, float, float]
) -> Iterator[tuple[str, float, float]]:
    ratios = {name: results.ratio(name, method, other) for name in [*SUITE, *GENZ]}
    ran = {name for name, ratio in ratios.items() if ratio is not None}
    yield from ((name, ratios[name], limits[0]) for name in SUITE if name in ran)
    # A mean over a few chosen problems says nothing about the limit for all of them.
    if ran >= SUITE.keys():
        yield "the suite", results.mean_ratio(SUITE, method, other), limits[1]
    for dimension in BUDGETS:
        if ran.issuperset(names := genz_in(dimension)):
            ratio = results.mean_ratio(names, method, other)
            yield f"the Genz families in {dimension}-D", ratio, limits[2]


def report(results: Results) -> str:
    sections = {
        "Suite: mean absolute error, with its standard deviation over seeds": _errors,
        "Suite: ratios to the published errors (bold: target missed)": _targets,
        "Suite: estimated over true error (bold: off by more than 2 times)": _estimates,
        "Suite: own microseconds a query, and those in f in brackets": _times,
        "Genz families: error over that of uniform points": _genz_by_dimension,
        "Genz families: annr over uniform points (bold: target missed)": _genz_nearest,
        "Genz families: annr-smooth over the best peer (bold: target missed)": _genz_smooth,
    }
    return "\n".join(f"## {title}\n\n{table(results)}" for title, table in sections.items())


def _table(header: list[str], rows: list[list[object]]) -> str:
    """Leaves out the rows and columns for which nothing ran."""
    rows = [row for row in rows if any(cell is not None for cell in row[1:])]
    kept = [i for i in range(len(header)) if any(row[i] is not None for row in rows)]
    if not rows:
        return "Not run.\n"
    return markdown([header[i] for i in kept], [[row[i] for i in kept] for row in rows])


def _judged(ratio: float | None, high: float, low: float = 0.0) -> str | None:
    if ratio is None:
        return None
    text = f"{ratio:.2f}" if ratio >= 0.1 else f"{ratio:.2g}"
    return text if low <= ratio <= high else f"**{text}**"


def _smooth_target(smooth: bool) -> float:
    return 0.5 if smooth else 0.7


def _errors(results: Results) -> str:
    def entry(name: str, method: str) -> str | None:
        errors = results.values(name, method)
        return with_spread(errors) if errors else None

    return _table(["Problem", *METHODS], [[n, *(entry(n, m) for m in METHODS)] for n in SUITE])


def _targets(results: Results) -> str:
    def row(name: str) -> list[object]:
        def over(method: str, published: float) -> float | None:
            error = results.mean(name, method)
            return None if error is None else error / published

        peers, smooth_target = PEER_ERRORS[name], _smooth_target(SUITE[name].smooth)
        return [
            name,
            _judged(over("annr", peers["uniform"]), 1),
            _judged(over("annr", peers["authors"]), 1.03),
            _judged(over("annr-smooth", min(peers.values())), smooth_target),
            _judged(over("annr-paper", peers["authors"]), 1.1),
            _judged(over("defer", peers["defer"]), 1.15, low=0.85),
        ]

    header = [
        "Problem",
        "annr / uniform (≤ 1)",
        "annr / authors (≤ 1.03)",
        "annr-smooth / best peer (≤ 0.5; ≤ 0.7 with jumps)",
        "annr-paper / authors (≤ 1.1)",
        "defer / released DEFER (1 ± 0.15)",
    ]
    return _table(header, [row(name) for name in SUITE])


def _estimates(results: Results) -> str:
    def entry(name: str, method: str) -> str | None:
        ratios = [run["estimate"] / run["mae"] for run in results.runs(name, method).values()]
        ends = (min(ratios), max(ratios)) if len(ratios) > 1 else ratios
        return " to ".join(_judged(ratio, 2, low=0.5) for ratio in ends) or None

    return _table(
        ["Problem", *ESTIMATING], [[n, *(entry(n, m) for m in ESTIMATING)] for n in SUITE]
    )


def _times(results: Results) -> str:
    def entry(name: str, method: str) -> str | None:
        own, in_f, count = (
            results.mean(name, method, field) for field in ("seconds", "f_seconds", "evaluations")
        )
        return f"{1e6 * own / count:.0f} ({1e6 * in_f / count:.0f})" if count else None

    active = [*ESTIMATING, "annr-paper", "defer", "adaptive"]
    return _table(["Problem", *active], [[n, *(entry(n, m) for m in active)] for n in SUITE])


def genz_in(dimension: int) -> list[str]:
    return [name for name, (_, d) in GENZ.items() if d == dimension]


def _genz_by_dimension(results: Results) -> str:
    methods = [method for method in METHODS if method != "uniform"]
    rows = [
        [f"{d}-D", *(results.mean_ratio(genz_in(d), method, "uniform") for method in methods)]
        for d in BUDGETS
    ]
    return _table(["Dimension", *methods], rows)


def _genz_nearest(results: Results) -> str:
    return _by_family(results, "annr", ("uniform",), dict.fromkeys(FAMILIES, 1.0))


def _genz_smooth(results: Results) -> str:
    targets = {family: _smooth_target(genz(family, 2, 0).smooth) for family in FAMILIES}
    return _by_family(results, "annr-smooth", PEERS, targets)


def _by_family(
    results: Results, method: str, others: tuple[str, ...], targets: dict[str, float]
) -> str:
    rows = [
        [
            f"{family} (≤ {target:g})",
            *(
                _judged(results.ratio(f"genz-{family}{d}", method, *others), target)
                for d in BUDGETS
            ),
        ]
        for family, target in targets.items()
    ]
    return _table(["Family", *(f"{d}-D" for d in BUDGETS)], rows)
