"""Study files: their faults, and the five that are bundled."""

import pytest

from wattfront import InputError
from wattfront.studies import bundled_studies
from wattfront.studies.planning import plan


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("seeds = 4", "seeds = ", "not valid TOML.*line 3"),
        ("seeds = 4", "version = 2", "reads only version 1"),
        ("seeds = 4", "seed = 4", "unknown key 'seed'.*seeds"),
        ("seeds = 4", "seeds = 0", "seeds: must be a number from 1"),
        ("seeds = 4", "seeds = [1, 1]", "seeds: has 1 twice"),
        ("seeds = 4", "seeds = [1, -1]", "seeds entry 2: should be greater"),
        ("200", "0.5", "evaluations: should be a valid integer"),
        ("200", "10", "algorithms entry 1: 10 evaluations do not cover"),
        ("points = 4", "gap = nan", "baseline, gap: "),
        ('"cost"', '"price"', "scenarios entry 1: .*unknown objective 'price'"),
        ("units.csv", "lost.csv", "scenarios entry 1: .*lost.csv"),
        ('"nsga2"', '"nsga"', "algorithms entry 1: unknown algorithm 'nsga'.*nsga2"),
        ("population = 20", "evaluations = 20", "entry 1: evaluations is the same for all"),
        ("population = 20", "parameters = { x = 1 }", "entry 1: nsga2: unknown parameter 'x'"),
        ('label = "mine"', 'label = "nsga2"', "entry 2: 'nsga2' is listed twice"),
        ('label = "mine"', 'label = "a\\nb"', "entry 2, label: must be one line"),
        ("mine.py", "lost.py", "algorithms entry 2: .*lost.py: no such file"),
        (":probe", ":prob", "entry 2: mine.py: unknown function 'prob'"),
        ("100 }", '100, algorithms = "mine" }', "no scenario lists 'nsga2'"),
        ("100 }", '100, algorithms = "min" }', "unknown algorithm label 'min'"),
        ("100 }", '100, extend = "mine.py" }', "mine.py: defines no function extend"),
    ],
)
def test_a_fault_is_named_before_anything_runs(bench, old, new, complaint):
    bench.edit("study.toml", old, new)
    with pytest.raises(InputError, match=rf"study\.toml.*{complaint}"):
        bench.run()
    assert not bench.out.exists()


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ("return 1", "must return nothing or a model, not int"),
        ("raise SystemExit(3)", r"more\.py, line 2: SystemExit"),
    ],
)
def test_a_faulty_extension(bench, body, complaint):
    (bench.folder / "more.py").write_text(f"def extend(model):\n    {body}\n")
    bench.edit("study.toml", "100 }", '100, extend = "more.py" }')
    with pytest.raises(InputError, match=complaint):
        bench.run()


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"workers": 0}, "workers must be"),
        ({"seeds": 0}, "seeds must be"),
        ({"time_limit": -1.0}, "time_limit should be greater"),
        ({"scheduler": " "}, "address is empty"),
        ({"scheduler": "unused", "workers": 2}, "not both"),
    ],
)
def test_a_bad_argument(bench, options, complaint):
    with pytest.raises(InputError, match=complaint):
        bench.run(**options)


def generations(population, count, phases=1):
    return population * (1 + phases * count)


HAZRA = {"crossover_rate": 0.9, "mutation_rate": 0.2}
KHENISSI = {"crossover_rate": 0.7, "mutation_rate": 0.1}
OPERATORS = {"crossover": "arithmetic", "mutation": "nonuniform"}

# By algorithm and number of objectives: the papers' population, budget and parameters.
PAPERS = {
    "hazra": {
        ("RCGA", 1): (100, generations(100, 500), HAZRA),
        ("NSGA-II", 2): (20, generations(20, 50), HAZRA),
        ("SPEA2", 2): (20, generations(20, 50), HAZRA),
    },
    "pasupulati": {("NSTLBO", 2): (40, generations(40, 250, phases=3), {})},
    "khenissi": {
        ("NSGA-II", 2): (200, generations(200, 200), KHENISSI | OPERATORS),
        ("GA", 2): (50, generations(200, 200), KHENISSI),
    },
    "suman": {
        ("CFLBO", 1): (5 * 20, generations(100, 100), {"objects": 5}),
        ("CFLBO", 2): (5 * 20, 21 * generations(100, 100), {"sweep": "penalty"}),
        ("TLBO", 1): (50, generations(100, 100), {}),
        ("TLBO", 2): (50, 21 * generations(100, 100), {"sweep": "penalty"}),
    },
    "bhattacharjee": {
        ("BSA", 1): (50, generations(50, 1000), {}),
        ("BSA", 2): (50, 21 * generations(50, 1000), {"sweep": "normalised", "sweep_points": 21}),
        ("BSA, three runs", 2): (50, 3 * generations(50, 1000), {"sweep_points": 3}),
    },
}


@pytest.mark.parametrize("name", bundled_studies())
def test_a_bundled_study_has_its_papers_settings(name):
    seen = set()
    for case in plan(name).cases:
        for label, job in case.algorithms.items():
            seen.add(key := (label, len(case.objectives)))
            population, evaluations, others = PAPERS[name][key]
            settings = job.identity["settings"]
            assert (settings["population"], settings["evaluations"]) == (population, evaluations)
            assert others.items() <= (settings | settings["parameters"]).items()
    assert seen == PAPERS[name].keys()
