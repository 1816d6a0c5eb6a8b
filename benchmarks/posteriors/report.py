"""Tables of the results on posteriors."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from operator import itemgetter
from statistics import geometric_mean, median

from ..results import Record
from ..tables import figure, markdown
from .awkward import AWKWARD
from .methods import METHODS
from .problems import PROBLEMS

GOOD_LOG_Z, GOOD_MARGINALS = 0.15, 0.05
STATED_ERRORS = 3

Run = list[Record]
"""One seed's results, by rising budget."""


def is_good(result: Record) -> bool:
    return bool(abs(result["log_z"]) <= GOOD_LOG_Z and result["marginals"] <= GOOD_MARGINALS)


def is_silently_wrong(result: Record) -> bool:
    return not (result["warned"] or abs(result["log_z"]) <= STATED_ERRORS * result["stated_error"])


def _runs(records: Sequence[Record], problem: str, method: str) -> list[Run]:
    by_seed = defaultdict(list)
    for record in sorted(records, key=itemgetter("budget")):
        if (record["problem"], record["method"]) == (problem, method):
            by_seed[record["seed"]].append(record)
    return list(by_seed.values())


def _good_from(runs: list[Run]) -> str | None:
    """The budget from which a run stays good, as a mean of the runs that were scored early."""
    scored = [run for run in runs if len(run) > 1]
    if not scored or not all(is_good(run[-1]) for run in scored):
        return None
    starts = [
        next(run[i]["budget"] for i in range(len(run)) if all(map(is_good, run[i:])))
        for run in scored
    ]
    return figure(geometric_mean(starts))


def accuracy(records: Sequence[Record], problems: Sequence[str] = (*PROBLEMS, *AWKWARD)) -> str:
    """Medians over the seeds, at the end of each run."""
    rows = []
    for problem in problems:
        for method in METHODS:
            if runs := _runs(records, problem, method):
                ends = [run[-1] for run in runs]
                budget, *scores = (
                    median(abs(end[field]) for end in ends)
                    for field in ("budget", "log_z", "marginals", "cpu_seconds")
                )
                good = f"{sum(map(is_good, ends))} of {len(ends)}"
                rows.append(
                    [problem, method, round(budget), good, _good_from(runs), *map(figure, scores)]
                )
    header = ["Posterior", "Method", "Evaluations", "Good runs", "Good from"]
    return markdown([*header, "Error of log Z", "Error of the marginals", "CPU seconds"], rows)


def honesty(records: Sequence[Record]) -> str:
    """Counts of annr's results, at all budgets."""
    ours = [record for record in records if record["method"].startswith("annr")]
    groups = {", ".join(PROBLEMS): PROBLEMS.keys(), **{name: {name} for name in AWKWARD}}
    rows = []
    for label, problems in [*groups.items(), ("All", PROBLEMS.keys() | AWKWARD.keys())]:
        if results := [record for record in ours if record["problem"] in problems]:
            good = list(filter(is_good, results))
            warned, good_warned = (sum(bool(r["warned"]) for r in rs) for rs in (results, good))
            wrong = sum(map(is_silently_wrong, results))
            rows.append([label, len(results), warned, wrong, len(good), good_warned])
    header = ["Posteriors", "Results", "Warned", "Silently wrong", "Good", "Good but warned"]
    return markdown(header, rows)
