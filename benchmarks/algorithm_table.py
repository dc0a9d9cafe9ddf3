"""Every algorithm against the proven optima and fronts, and beside what its paper claims.

    python -m benchmarks.algorithm_table [--only PART] [--cache DIR] [--out FILE] [--quick]

It writes docs/reference/algorithm-results.md. The exit status is 1 if a quality target is missed.
A cache keeps baselines and finished runs by their arguments alone: empty it when the code has
changed.
"""

import argparse
import sys
import time
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
from joblib import Memory
from threadpoolctl import threadpool_limits

from wattfront._files import write_atomically
from wattfront._text import number
from wattfront.auditing.claims import Key, read_claims
from wattfront.auditing.published import published_tables
from wattfront.auditing.quantities import Quantities
from wattfront.baselines import Envelope, front
from wattfront.compiler import Problem
from wattfront.metaheuristics import ALGORITHMS, SWEEPS, run
from wattfront.validation.compromise import fuzzy, least_difference
from wattfront.validation.indicators import Scale, hypervolume_ratio

ONE_PERIOD = ("eed6-bsa", "eed10", "eed10-wind", "eed40", "four-area")
HYDRO = ("hydro12", "hydro12-reserve")
TIE = 1e-5
"""Gaps that differ by less than this count as equal."""

# (algorithm, scenario, objective or None for a front, the target)
TARGETS = (
    ("bsa", "eed10", "cost", 1e-5),
    ("bsa", "eed40", "cost", 2e-3),
    ("memetic", "eed40", "cost", 1e-4),
    ("memetic", "eed10", None, 0.995),
    ("memetic", "eed40", None, 0.995),
    ("memetic", "four-area", None, 0.995),
)

# By paper: (algorithm, its preset if the paper ran it itself, scenario)
PAPERS = {
    "Bhattacharjee et al. (2015)": (
        ("bsa", "bhattacharjee", "eed6-bsa"),
        ("bsa", "bhattacharjee", "eed10"),
        ("bsa", "bhattacharjee", "eed40"),
        ("mode", None, "eed10"),
    ),
    "Suman and Sakthivel": (
        ("cflbo", "suman", "eed10"),
        ("cflbo", "suman", "eed40-basu"),
        ("tlbo", None, "eed10"),
    ),
    "Khenissi et al. (2024)": (
        ("nsga2", "khenissi", "eed10"),
        ("nsga2", "khenissi", "eed10-wind"),
        ("pso", None, "eed10"),
        ("de", None, "eed10"),
    ),
    "Hazra et al.": (
        ("rcga", "hazra", "four-area"),
        ("nsga2", "hazra", "four-area"),
        ("spea2", "hazra", "four-area"),
    ),
    "Pasupulati et al. (2018)": (
        ("nstlbo", "pasupulati", "hydro12"),
        ("nstlbo", "pasupulati", "hydro12-reserve"),
    ),
}
WIND_TOLERANCE = 0.35
"""That of the bundled eed10-wind. Results at other tolerances are left out."""

compiled = cache(Problem.of)


def traced(scenario, points, seconds):
    found = front(compiled(scenario), points, time_limit=seconds, workers=1)
    return found.values, found.envelope.to_dict(), found.status.value


def searched(scenario, algorithm, seed, options):
    return run(compiled(scenario), algorithm, seed=seed, **options).minimised()


@dataclass(frozen=True)
class Baseline:
    """A proven front. Values are minimised throughout, so a profit is negative."""

    values: np.ndarray
    envelope: Envelope
    status: str

    def gap(self, first=None, second=None):
        """Return the most by which a value could improve; given both, the first could."""
        if first is None:
            return (second - self.envelope.floor) / abs(second)
        signs = self.envelope.signs
        return self.envelope.gap(signs[0] * first, np.nan if second is None else signs[1] * second)

    def end_gap(self, values, end):
        best = values[:, end if values.shape[1] == 2 else 0].min(initial=np.inf)
        return self.gap(**{("first", "second")[end]: best}) if len(values) else np.inf


class Bench:
    def __init__(self, folder, quick):
        memory = Memory(folder, verbose=0)
        self._traced, self._searched = memory.cache(traced), memory.cache(searched)
        self._baselines = {}
        self.quick = quick

    def baseline(self, scenario):
        if scenario not in self._baselines:
            limits = (3, 2) if self.quick else (20, 40) if scenario in HYDRO else (100, 600)
            values, envelope, status = self._traced(scenario, *limits)
            envelope = Envelope.from_dict(envelope)
            self._baselines[scenario] = Baseline(values * envelope.signs, envelope, status)
        return self._baselines[scenario]

    def runs(self, scenario, algorithm, seeds, **options):
        """Return the minimised values of the answer for each seed from 0."""
        if self.quick:
            seeds, options = 1, options | {"evaluations": 24, "population": 4}
        print(scenario, algorithm, options, file=sys.stderr)
        return [self._searched(scenario, algorithm, seed, options) for seed in range(seeds)]

    def scores(self, scenario, algorithm, seeds, objective, **options):
        """Return each seed's gap in the first objective or, for a front, hypervolume ratio."""
        baseline = self.baseline(scenario)
        answers = self.runs(scenario, algorithm, seeds, objective=objective, **options)
        if objective is None:
            return [hypervolume_ratio(values, baseline.values) for values in answers]
        return [baseline.end_gap(values, 0) for values in answers]


def gap_text(gap):
    """Write a gap in percent, to two significant digits or more."""
    if not np.isfinite(gap):
        return "-"
    if abs(gap) < 1e-6:
        return "0%"
    decimals = max(1, 1 - int(np.floor(np.log10(abs(100 * gap)))))
    return f"{100 * gap:.{decimals}f}%"


def ratio_text(ratio):
    return f"{100 * ratio:.2f}%"


def table(head, rows, words):
    """Write a Markdown table whose first `words` columns are text and the rest numbers."""
    rule = ["---"] * words + ["--:"] * (len(head) - words)
    return "\n".join("| " + " | ".join(row) + " |" for row in (head, rule, *rows))


def targets(bench):
    rows, met = [], []
    for algorithm, scenario, objective, target in TARGETS:
        scores = bench.scores(scenario, algorithm, 10, objective, evaluations=100_000)
        middle = np.median(scores)
        if objective:
            met.append(middle <= target)
            cells = ["gap in cost", *map(gap_text, (middle, max(scores)))]
        else:
            met.append(middle >= target)
            cells = ["hypervolume", *map(ratio_text, (middle, min(scores)))]
        rows.append([f"`{algorithm}`", scenario, *cells])
        if not met[-1]:
            print(f"{algorithm} on {scenario} misses its target of {target:g}", file=sys.stderr)
    fifty = bench.scores("eed40", "bsa", 10, "cost", evaluations=100_000, population=50)
    head = ["algorithm", "scenario", "measure", "median", "worst"]
    text = f"""## At a large budget

Default settings, 100,000 evaluations, 10 seeds.

{table(head, rows, 3)}

With its paper's population of 50 in place of the default {ALGORITHMS["bsa"].population},
the median gap of `bsa` on eed40 is {gap_text(np.median(fifty))}."""
    return text, all(met)


def verdict(eased_claim, claim, gaps):
    """`eased_claim` is the claim's gap at the worst values that would print the same."""
    if eased_claim < 0:
        return "claim beats the bound"
    if np.median(gaps) <= max(claim, 0.0) + TIE:
        return "reached"
    return "reached by the best run" if min(gaps) <= max(claim, 0.0) + TIE else "**worse**"


def claims_of(paper, algorithm, scenario):
    """Yield what each of the paper's results is, and its printed figure for each objective."""
    problem = compiled(scenario)
    method = "NSGA-II" if algorithm == "nsga2" else algorithm.upper()
    for printed in published_tables():
        as_bundled = printed.options in ({}, {"tolerance": WIND_TOLERANCE})
        if (printed.paper, printed.scenario) == (paper, scenario) and as_bundled:
            for claim in read_claims(printed.file, Quantities(problem).vocabulary):
                author, _, what = claim.label.partition(": ")
                figures = [claim.figures.get(Key(each.name)) for each in problem.objectives]
                if author == method and any(figures):
                    yield "compromise" if what.startswith("compromise") else what, figures


def claim_rows(bench, paper, algorithm, preset, scenario):
    baseline = bench.baseline(scenario)
    signs = baseline.envelope.signs
    seeds = 3 if scenario in HYDRO else 5
    answers = partial(bench.runs, scenario, algorithm, seeds, preset=preset)
    for what, figures in claims_of(paper, algorithm, scenario):
        if what == "compromise":
            # That paper's compromise is the run at equal weights, after the two extremes.
            three = preset == "bhattacharjee"
            fronts = answers(parameters={"points": 3}) if three else answers(objective=None)
            pick = least_difference if three else fuzzy
            gaps = [baseline.gap(*v[pick(v)]) if len(v) else np.inf for v in fronts]
        else:
            name = what.removeprefix("minimum ")
            end = ("cost", "emission").index(name)
            figures[1 - end] = None
            # As in the papers, an algorithm for fronts gives the ends of its front.
            runs = answers(objective=name if ALGORITHMS[algorithm].sweep else None)
            gaps = [baseline.end_gap(values, end) for values in runs]
        minimised = [each and each.times(sign) for each, sign in zip(figures, signs, strict=True)]
        claim = baseline.gap(*(each and each.value for each in minimised))
        eased = baseline.gap(*(each and each.high for each in minimised))
        yield [
            f"`{algorithm}`" + ("" if preset else " (defaults)"),
            scenario,
            what,
            verdict(eased, claim, gaps),
            " / ".join(number(each.value) for each in figures if each),
            *map(gap_text, (claim, np.median(gaps), min(gaps))),
        ]


def papers(bench):
    head = [
        "algorithm",
        "scenario",
        "result",
        "verdict",
        "printed",
        "its gap",
        "our median",
        "our best",
    ]
    parts = [
        f"""## Beside the papers

Each algorithm runs with its paper's [preset](algorithms.md#presets),
over 5 seeds (3 on the hydro
scenarios). Comparators that a paper only quotes run with their defaults and 50,000 evaluations.

A compromise is printed as cost (or profit) / emission. We pick ours by the paper's own rule, or by
fuzzy membership if the paper has none. It lies elsewhere on the front than the paper's, so the
tables compare the gaps of the two points, and not their
costs. *Reached* means that our median gap is at most {100 * TIE:g} percentage points above the
paper's. *Claim beats the bound* means that no feasible dispatch of that scenario has the printed
values, even allowing for their last digit. A claim that does not beat the bound can still rest
on an infeasible dispatch: `wattfront audit --published` checks that.

Bhattacharjee et al. give no number of iterations, so the verdicts on `bsa` hold for our 1,000."""
    ]
    for source, entries in PAPERS.items():
        rows = [row for entry in entries for row in claim_rows(bench, source, *entry)]
        parts += [f"### {source}", table(head, rows, 4)]
    parts.append(
        "The papers print no result of `mopso` on these systems, and Hazra et al. quote `jaya` "
        "from a paper\nwith other data."
    )
    return "\n\n".join(parts), True


def equal(bench):
    def medians(algorithm, for_front):
        for scenario in ONE_PERIOD + HYDRO:
            objective = None if for_front else compiled(scenario).objectives[0].name
            yield np.median(bench.scores(scenario, algorithm, 3, objective, evaluations=20_000))

    def grid(for_front, write):
        sign, floor = -1 if for_front else 1, list(medians("random", for_front))
        rows = [
            [f"`{name}`"]
            + [
                write(own) + (" †" if name != "random" and sign * own >= sign * chance else "")
                for own, chance in zip(medians(name, for_front), floor, strict=True)
            ]
            for name in ALGORITHMS
        ]
        return table(["algorithm", *ONE_PERIOD, *HYDRO], rows, 1)

    def by_kind(algorithm, kind):
        scores = bench.scores("eed40", algorithm, 3, None, evaluations=20_000, sweep=kind)
        return ratio_text(np.median(scores))

    swept = [name for name, each in ALGORITHMS.items() if each.sweep]
    by_sweep = [[f"`{kind}`", *(by_kind(name, kind) for name in swept)] for kind in SWEEPS]
    text = f"""## Every algorithm at an equal budget

Default settings, 20,000 evaluations, medians of 3 seeds. † marks a median no better than that of
`random`. Three seeds show the large differences; to rank close algorithms, run a
[study](../how-to/studies.md).

### One objective: gap in cost or profit

{grid(False, gap_text)}

### Fronts: hypervolume ratio

An algorithm for one objective makes its front by the
[`shared` sweep](../explanation/algorithms.md#sweeps). Every
algorithm returns at most as many points as its population has, and fewer points have less
hypervolume. That limit is, for example, 30 points for
`bsa` and 100 for `random`.

{grid(True, ratio_text)}

### Fronts: shared against independent runs

These are hypervolume ratios on eed40, with the same settings as above. The papers' sweeps start
every run from random points and keep only one point from it. Each of their runs would need the
whole budget to do well.

{table(["sweep", *(f"`{name}`" for name in swept)], by_sweep, 1)}"""
    return text, True


def baselines(bench):
    rows = []
    for scenario in (*ONE_PERIOD, "eed40-basu", *HYDRO):
        baseline = bench.baseline(scenario)
        scale, signs = Scale.of(baseline.values), baseline.envelope.signs
        corners = (scale.ideal, scale.nadir, scale.reference)
        pairs = [" / ".join(map(number, np.multiply(corner, signs))) for corner in corners]
        gap = gap_text(max(baseline.gap(*point) for point in baseline.values))
        rows.append([scenario, baseline.status, str(len(baseline.values)), gap, *pairs])
    head = ["scenario", "status", "points", "largest gap", "ideal", "nadir", "reference point"]
    text = f"""## The baselines

Each baseline front has 100 caps. On the two hydro scenarios it has 20 caps and a limit of 40 s, so
those rows depend on the machine. Every gap above is measured to the baseline's bound, and so
includes the baseline's own gap. The last three columns, printed as cost (or profit) / emission,
are the [scale](../explanation/indicators.md#the-scale) of each hypervolume.

{table(head, rows, 2)}"""
    return text, True


PARTS = {part.__name__: part for part in (targets, papers, equal, baselines)}

INTRODUCTION = """# Algorithm results

This page shows how close each [algorithm](../explanation/algorithms.md) comes to the proven optima
and fronts of the five papers' scenarios. Seeds count from 0. No figure here is a timing.

- A **gap** is the distance from a value to the proven bound, relative to the value. For a point of
  a front, it is the gap in cost (or profit) at that point's emission. A gap below 0.0001% is
  printed as 0%.
- A **hypervolume ratio** compares a run's front with the baseline front. It can pass 100%, because
  a run's points may cover the front better than the baseline's, which lie at evenly spaced caps.

This page is the output of the command below. `--only targets` runs just the first table, and
`--cache DIR` keeps baselines and finished runs.

```sh
python -m benchmarks.algorithm_table --out docs/reference/algorithm-results.md
```"""


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=PARTS, help="one part of the page")
    parser.add_argument("--cache", type=Path, help="a folder for baselines and finished runs")
    parser.add_argument("--out", type=Path, help="write here, not to standard output")
    parser.add_argument("--quick", action="store_true", help="a smoke run; its figures are void")
    options = parser.parse_args()

    bench = Bench(options.cache, options.quick)
    parts = [PARTS[options.only]] if options.only else PARTS.values()
    texts, passed = zip(*(part(bench) for part in parts), strict=True)
    page = "\n\n".join(texts if options.only else (INTRODUCTION, *texts)) + "\n"
    if options.out:
        write_atomically(options.out, page)
    else:
        print(page, end="")
    print(f"{time.process_time():.0f} s of processor time", file=sys.stderr)
    return 0 if all(passed) or options.quick else 1


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
