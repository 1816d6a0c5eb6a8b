"""Writes the stored results into the manual.

A page marks a table's place with the lines `<!-- table: NAME -->` and `<!-- end -->`.
"""

from __future__ import annotations

import argparse
import re
from functools import partial
from pathlib import Path

from . import ablation, accuracy, accuracy_report, phases, sensitivity, store
from .comparison import command as comparison
from .comparison import digest, report
from .comparison.scores import Scores
from .honesty import command as honesty
from .posteriors import experiment as posteriors
from .posteriors import honesty as random_posteriors
from .posteriors import report as posterior_report
from .reliability import command as reliability
from .results import Results
from .speed import command as speed
from .tables import markdown, save_figure

DOCS = Path(__file__).parents[1] / "docs"
PAGES = (DOCS.parent / "README.md", *sorted(DOCS.glob("*.md")))
PLACE = re.compile(r"<!-- table: (\S+) *(.*?) -->\n(?s:.*?)<!-- end -->")


def main(args: argparse.Namespace) -> int:
    for page in PAGES:
        page.write_text(filled(page.read_text(encoding="utf-8")), encoding="utf-8")
    scores = Scores(store.read(comparison.STORED))
    save_figure(digest.curves(scores), DOCS / "images" / "simulators.png")
    return 0


def filled(text: str) -> str:
    """The page with today's tables. Words after a table's name are its arguments."""
    scores, results = Scores(store.read(comparison.STORED)), Results(store.read(accuracy.STORED))
    tables = {
        "headline": partial(digest.headline, scores),
        "summary": partial(report.summary, scores),
        "errors": partial(digest.beside_best_rival, scores),
        "losses": partial(digest.losses, scores),
        "ratios": partial(digest.ratios_by_budget, scores),
        "auto-noise": partial(digest.auto_noise_on_exact_values, scores),
        "error-bars": partial(digest.error_bars, scores),
        "seeds": partial(digest.seed_counts, scores),
        "phases": lambda: phases.table(Scores(store.read(phases.STORED))),
        "posteriors": lambda *names: posterior_report.accuracy(
            store.read(posteriors.STORED), names
        ),
        "random-posteriors": lambda: random_posteriors.table(store.read(random_posteriors.STORED)),
        "honesty": lambda: posterior_report.honesty(store.read(posteriors.STORED)),
        "designs": honesty.stored_report,
        "ablation": lambda: ablation.table(Scores(store.read(ablation.STORED))),
        "suite": lambda *methods: accuracy_report.relative_errors(
            results, methods, accuracy.SMALL_TEST_SIZE
        ),
        "genz": lambda *methods: accuracy_report.genz_by_dimension(results, methods),
        "reliability": lambda: reliability.table(store.read(reliability.STORED)),
        "reliability-intervals": lambda: reliability.honesty(store.read(reliability.STORED)),
        "sensitivity": lambda: sensitivity.table(store.read(sensitivity.STORED)),
        "speed": _speed,
        "versions": _versions,
    }

    def table(place: re.Match[str]) -> str:
        opening = place[0].partition("\n")[0]
        return f"{opening}\n\n{tables[place[1]](*place[2].split())}\n<!-- end -->"

    return PLACE.sub(table, text)


def _speed(*groups: str) -> str:
    stored = speed.stored()
    return speed.table(row for group in groups for row in stored.get(group, []))


def _versions() -> str:
    found: dict[str, set[str]] = {}
    for folder in (
        comparison.STORED,
        accuracy.STORED,
        phases.STORED,
        posteriors.STORED,
        reliability.STORED,
        sensitivity.STORED,
    ):
        for packages in store.versions(folder).values():
            for package, version in packages.items():
                found.setdefault(package, set()).add(version)
    names = sorted(found.keys() - {"annr"}, key=str.lower)
    return markdown(["Package", "Version"], [[n, ", ".join(sorted(found[n]))] for n in names])
