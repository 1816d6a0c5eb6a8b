"""The accuracy benchmark's tables."""

from __future__ import annotations

from collections.abc import Sequence

from .genz import BUDGETS, FAMILIES, GENZ
from .methods import METHODS
from .problems import PEER_ERRORS, SUITE
from .results import Results
from .tables import figure, sparse_markdown, with_spread

PEERS = ("uniform", "defer", "annr-paper", "adaptive", "adaptive-linear")
ESTIMATING = ("annr", "annr-linear", "annr-smooth")


def report(results: Results) -> str:
    sections = {
        "Suite: mean absolute error, with its standard deviation over seeds": _errors,
        "Suite: errors over those of the peers' own programs": over_published,
        "Suite: estimated over true error": _estimates,
        "Suite: own microseconds a query, and those in f in brackets": _times,
        "Genz families: error over that of uniform points": genz_by_dimension,
        "Genz families: annr over uniform points": _genz_nearest,
        "Genz families: annr-smooth over the best peer": _genz_smooth,
    }
    tables = {title: table(results) for title, table in sections.items()}
    return "\n".join(f"## {title}\n\n{table}" for title, table in tables.items() if table)


def relative_errors(results: Results, methods: Sequence[str], test_size: int) -> str:
    """Mean errors on the suite over f's spread, as the comparison gives them."""

    def cells(name: str) -> list[str | None]:
        spread = SUITE[name].test_set(test_size).spread
        errors = (results.mean(name, method) for method in methods)
        return [None if error is None else figure(error / spread) for error in errors]

    return sparse_markdown(["Problem", *methods], [[name, *cells(name)] for name in SUITE])


def _errors(results: Results) -> str:
    def entry(name: str, method: str) -> str | None:
        errors = results.values(name, method)
        return with_spread(errors) if errors else None

    return sparse_markdown(
        ["Problem", *METHODS], [[n, *(entry(n, m) for m in METHODS)] for n in SUITE]
    )


def over_published(results: Results) -> str:
    columns = {
        "annr / the authors' code": ("annr", "authors"),
        "annr-paper / the authors' code": ("annr-paper", "authors"),
        "defer / the released DEFER": ("defer", "defer"),
    }

    def entry(name: str, method: str, peer: str) -> str | None:
        error = results.mean(name, method)
        return None if error is None else f"{error / PEER_ERRORS[name][peer]:.2f}"

    rows = [[name, *(entry(name, *pair) for pair in columns.values())] for name in SUITE]
    return sparse_markdown(["Problem", *columns], rows)


def _estimates(results: Results) -> str:
    def entry(name: str, method: str) -> str | None:
        ratios = [run["estimate"] / run["mae"] for run in results.runs(name, method).values()]
        ends = (min(ratios), max(ratios)) if len(ratios) > 1 else ratios
        return " to ".join(f"{ratio:.2g}" for ratio in ends) or None

    return sparse_markdown(
        ["Problem", *ESTIMATING], [[n, *(entry(n, m) for m in ESTIMATING)] for n in SUITE]
    )


def _times(results: Results) -> str:
    def entry(name: str, method: str) -> str | None:
        own, in_f, count = (
            results.mean(name, method, field) for field in ("seconds", "f_seconds", "evaluations")
        )
        return f"{1e6 * own / count:.0f} ({1e6 * in_f / count:.0f})" if count else None

    active = [*ESTIMATING, "annr-paper", "defer", "adaptive"]
    return sparse_markdown(
        ["Problem", *active], [[n, *(entry(n, m) for m in active)] for n in SUITE]
    )


def genz_in(dimension: int) -> list[str]:
    return [name for name, (_, d) in GENZ.items() if d == dimension]


def genz_by_dimension(results: Results, methods: Sequence[str] = tuple(METHODS)) -> str:
    methods = [method for method in methods if method != "uniform"]
    rows = [
        [f"{d}-D", *(figure(results.mean_ratio(genz_in(d), m, "uniform")) for m in methods)]
        for d in BUDGETS
    ]
    return sparse_markdown(["Dimension", *methods], rows)


def _genz_nearest(results: Results) -> str:
    return _by_family(results, "annr", "uniform")


def _genz_smooth(results: Results) -> str:
    return _by_family(results, "annr-smooth", *PEERS)


def _by_family(results: Results, method: str, *others: str) -> str:
    rows = [
        [family, *(results.ratio(f"genz-{family}{d}", method, *others) for d in BUDGETS)]
        for family in FAMILIES
    ]
    return sparse_markdown(["Family", *(f"{d}-D" for d in BUDGETS)], rows)
