"""Write a study's own runs as CSV files, in the format in which a study imports runs."""

from collections.abc import Callable, Iterator, Mapping
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from wattfront._files import write_atomically
from wattfront.exchange.headings import headings
from wattfront.studies.importing.choosing import file_word
from wattfront.studies.jobs import Job
from wattfront.studies.planning import CasePlan, StudyPlan
from wattfront.studies.schema import FRONT
from wattfront.tables.writing import csv_file_text

Record = Mapping[str, Any]

FOLDER = "exported"


def export_runs(work: StudyPlan, folder: Path, read: Callable[[Job], Record | None]) -> None:
    """Write the finished runs of each algorithm and case to `LABEL/SCENARIO-OBJECTIVE.csv`.

    The paths start from the subfolder `exported` of `folder`. `read` returns the stored result of a
    job, or None. A file from which the study imports runs is never replaced.
    """
    inputs, taken = {path.resolve() for path in work.inputs}, set()
    for case in work.cases:
        goal = FRONT if len(case.objectives) > 1 else case.objectives[0].name
        for label in case.algorithms:
            stem = f"{file_word(label)}/{file_word(case.scenario)}-{file_word(goal)}"
            names = (f"{stem}{f'-{number}' * (number > 1)}.csv" for number in count(1))
            name = next(name for name in names if name.casefold() not in taken)
            taken.add(name.casefold())
            path = folder / FOLDER / name
            if path.resolve() not in inputs:
                records = filter(None, map(read, case.runs(label)))
                if lines := [line for record in records for line in _lines(case, record)]:
                    write_atomically(path, csv_file_text([_headings(case)]) + "".join(lines))


def _headings(case: CasePlan) -> list[str]:
    variables = headings(case.problem, np.arange(case.problem.structure.n))
    return ["run", "evaluations", "seconds", *(each.name for each in case.objectives), *variables]


def _lines(case: CasePlan, record: Record) -> Iterator[str]:
    """Yield the CSV lines of one run: first its history, and then its final points.

    A line of the history gives objective values, but no variables. A run without a feasible point
    has one line, which gives only its seed, its evaluations and its time.
    """
    run, blanks = record["result"], "," * case.problem.structure.n
    for snapshot in run["history"][:-1]:
        start = f"{run['seed']},{snapshot['evaluations']},,"
        yield from (f"{start}{','.join(map(repr, own))}{blanks}\n" for own in snapshot["values"])
    start = f"{run['seed']},{run['evaluations']},{record['seconds']!r}"
    for point, vector in zip(run["points"], run["vectors"], strict=True):
        numbers = [*(point[objective.name] for objective in case.objectives), *vector]
        yield f"{start},{','.join(map(repr, numbers))}\n"
    if not run["points"]:
        yield f"{start}{',' * len(case.objectives)}{blanks}\n"
