"""What `audit` finds of good schedules, on each system of several periods.

    python -m benchmarks.schedule_audits [--evaluations 10000] [--seeds 2] [NAME ...]

The schedules are those of `memetic`, whose budget decides how good they are. Each has its own
audit, at the default time limit.
"""

import argparse
from collections import Counter

import wattfront
from benchmarks.schedule_fronts import NAMES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", default=NAMES)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--evaluations", type=int, default=10_000)
    options, counts = parser.parse_args(), Counter()
    for name in options.names:
        problem = wattfront.Problem.of(name)
        first = problem.objectives[0].name
        for seed in range(options.seeds):
            run = wattfront.run(
                problem, "memetic", objective=first, evaluations=options.evaluations, seed=seed
            )
            [verdict] = wattfront.audit(problem, run).claims
            [finding] = verdict.findings
            counts[finding] += 1
            print(f"{name}, seed {seed}: {finding}. {verdict.evidence[finding]}", flush=True)
    print(", ".join(f"{count} {finding}" for finding, count in counts.most_common()))


if __name__ == "__main__":
    main()
