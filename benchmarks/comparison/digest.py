"""The comparison in short, for the manual: narrow tables and one figure."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.figure import Figure

from ..results import geometric_mean
from ..simulators import BUDGETS, SIMULATORS
from ..tables import figure, sparse_markdown
from .catalog import GROUPS
from .report import PROCESSES, RELEASED, SMOOTH, estimate_ratios, least_mean, mean_and_worst
from .rivals import RIVALS
from .scores import Row, Scores

TITLES = {
    SMOOTH: "annr",
    "sobol-smooth": "annr on Sobol points",
    "gp-sobol": "GP on Sobol points",
    "gp-active": "Active GP",
    "sparse-grid": "Sparse grid",
    "chaos": "Polynomial chaos",
    "rbf": "RBF",
    "learner1d": "Learner1D",
    "learner2d": "Learner2D",
}
PREDICTORS = {"smooth": SMOOTH, "linear": "annr-linear", "nearest": "annr"}
CLEAR_LOSS = 1.1
HEADLINE_ROWS = [(name, 300) for name in ("water", "ignition", "flame", "wing_weight")]
PLAIN_NAMES = {
    "water": "Water's density",
    "carbon_dioxide": "Heat capacity of CO₂",
    "ignition": "Hydrogen's ignition delay",
    "flame": "A flame's temperature",
    "otl_circuit": "A circuit's voltage",
    "piston": "A piston's cycle time",
    "oscillator": "A damped oscillator",
    "borehole": "Flow through a borehole",
    "robot_arm": "A robot arm's reach",
    "sulfur": "Sulfate aerosols' forcing",
    "wing_weight": "A wing's weight",
    "friedman10": "Friedman's function",
    "welch20": "Welch's function",
    "morris20": "Morris's function",
}


def headline(scores: Scores) -> str:
    """A few fixed rows, and the one where annr does worst beside the best rival."""
    columns = {
        "Gaussian process": PROCESSES,
        "Sparse grid": ("sparse-grid",),
        "Polynomial chaos": ("chaos",),
        "adaptive's Learner2D": ("learner2d",),
        "annr": (SMOOTH,),
    }

    def cells(row: Row) -> list[object]:
        name, budget = row
        errors = [least_mean(scores, row, methods) for methods in columns.values()]
        best = min(error for error in errors if error is not None)
        texts = [f"**{figure(error)}**" if error == best else figure(error) for error in errors]
        return [f"{PLAIN_NAMES[name]}, {SIMULATORS[name].dimension}-D", budget, *texts]

    worst = max(
        scores.rows(GROUPS["simulators"], SMOOTH),
        key=lambda row: scores.ratio(row, SMOOTH, *RIVALS) or 0,
    )
    rows = map(cells, dict.fromkeys([*HEADLINE_ROWS, worst]))
    return sparse_markdown(["Problem", "Evaluations", *columns], rows, labels=2)


def beside_best_rival(scores: Scores, group: str) -> str:
    def cells(row: Row) -> list[object]:
        ratios = {rival: scores.ratio(row, SMOOTH, rival) for rival in RIVALS}
        best = max((rival for rival in RIVALS if ratios[rival]), key=ratios.get, default=None)
        return [
            *row,
            figure(scores.mean(row, SMOOTH)),
            TITLES.get(best),
            _bold_if_lost(ratios.get(best)),
            _bold_if_lost(scores.ratio(row, SMOOTH, "sobol-smooth")),
            figure(scores.mean(row, SMOOTH, "largest")),
            _bold_if_lost(scores.ratio(row, SMOOTH, *RIVALS, field="largest")),
        ]

    header = ["Problem", "N", "Mean error", "Best rival", "Over it", "Over annr on Sobol points"]
    rows = map(cells, scores.rows(GROUPS[group], SMOOTH))
    return sparse_markdown([*header, "Largest error", "Over the rivals' least"], rows, labels=2)


def losses(scores: Scores) -> str:
    """Every row in which a rival's mean error is clearly below annr's, the worst first."""
    found = []
    for row in scores.rows([name for names in GROUPS.values() for name in names], SMOOTH):
        ratio, rival = max((scores.ratio(row, SMOOTH, rival) or 0, rival) for rival in RIVALS)
        if ratio > CLEAR_LOSS:
            found.append((ratio, [*row, TITLES[rival], figure(scores.mean(row, SMOOTH))]))
    rows = [[*cells, figure(ratio)] for ratio, cells in sorted(found, reverse=True)]
    header = ["Problem", "N", "Best rival", "annr's mean error", "Over the rival's"]
    return sparse_markdown(header, rows, labels=3)


def ratios_by_budget(scores: Scores, group: str) -> str:
    """annr's mean error over the best rival's, with a column for each budget."""
    budgets = sorted({budget for _, budget in scores.rows(GROUPS[group], SMOOTH)})
    rows = [
        [name, *(_bold_if_lost(scores.ratio((name, n), SMOOTH, *RIVALS)) for n in budgets)]
        for name in GROUPS[group]
    ]
    return sparse_markdown(["Problem", *(f"N = {n}" for n in budgets)], rows)


def auto_noise_on_exact_values(scores: Scores) -> str:
    rows = scores.rows(GROUPS["simulators"], "annr-noise-auto")
    cells = [
        [n, mean_and_worst(scores.ratio(r, "annr-noise-auto", SMOOTH) for r in rows if r[1] == n)]
        for n in BUDGETS
    ]
    return sparse_markdown(["N", 'Error with `noise="auto"` / without'], cells)


def error_bars(scores: Scores) -> str:
    """For each predictor and group: the median row, and the range of all rows."""

    def cells(method: str, rows: list[Row]) -> list[str | None]:
        intervals = (scores.ratio(row, method, *PROCESSES, field="interval") for row in rows)
        estimates = (geometric_mean(estimate_ratios(scores, row, method)) for row in rows)
        return [
            _spread((scores.mean(row, method, "coverage") for row in rows), ".0%"),
            _spread((scores.mean(row, method, "correlation") for row in rows), ".2f"),
            _spread(intervals if method not in PROCESSES else ()),
            _spread(estimates),
        ]

    methods = PREDICTORS | {TITLES[name]: name for name in PROCESSES}
    rows = [
        [title, group, *cells(method, scores.rows(names, method))]
        for title, method in methods.items()
        for group, names in GROUPS.items()
        if method not in PROCESSES or group == "simulators"
    ]
    header = ["Coverage", "Rank correlation", "Interval score / GP's", "Estimate / error"]
    return sparse_markdown(["Predictor", "Problems", *header], rows, labels=2)


def seed_counts(scores: Scores) -> str:
    """How many seeds each method has in the rows of each group that it ran."""

    def seeds(method: str, names: list[str]) -> str | None:
        counts = {len(scores.by_seed(row, method)) for row in scores.rows(names, method)}
        return " to ".join(map(str, sorted({min(counts), max(counts)}))) if counts else None

    titles = TITLES | {
        RELEASED: "Earlier build",
        "annr-linear": "annr, linear",
        "annr": "annr, nearest",
        "annr-noise-auto": 'annr, `noise="auto"`',
    }
    rows = [[title, *(seeds(m, names) for names in GROUPS.values())] for m, title in titles.items()]
    return sparse_markdown(["Seeds", *map(str.capitalize, GROUPS)], rows)


def curves(scores: Scores) -> Figure:
    """The mean error against the budget, for each simulator."""
    picture = Figure(figsize=(11, 7), layout="constrained")
    *axes, spare = picture.subplots(3, 5).flat
    for ax, (name, problem) in zip(axes, SIMULATORS.items(), strict=True):
        for index, (method, title) in enumerate(TITLES.items()):
            if rows := scores.rows([name], method):
                errors = [scores.mean(row, method) for row in rows]
                style = {"color": f"C{index}", "marker": ".", "linewidth": 1}
                if method == SMOOTH:
                    style |= {"linewidth": 2.5, "zorder": 3}
                ax.loglog([budget for _, budget in rows], errors, label=title, **style)
        ax.set_title(f"{name}, {problem.dimension}-D", fontsize=10)
        ax.set_xticks(BUDGETS, map(str, BUDGETS))
        ax.set_xticks([], minor=True)
        ax.tick_params(which="both", labelsize=8)
    spare.axis("off")
    spare.legend(*axes[0].get_legend_handles_labels(), loc="center", fontsize=9, frameon=False)
    picture.supxlabel("evaluations")
    picture.supylabel("mean error over f's spread")
    return picture


def _bold_if_lost(ratio: float | None) -> str | None:
    text = figure(ratio)
    return f"**{text}**" if text and float(text) > 1 else text


def _spread(values: Iterable[float | None], style: str | None = None) -> str | None:
    known: Sequence[float] = [value for value in values if value is not None]
    if not known:
        return None
    ends = np.percentile(known, [50, 0, 100])
    return "{} ({} to {})".format(*(format(x, style) if style else figure(x) for x in ends))
