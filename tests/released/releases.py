"""The releases that are pinned. Each has a folder, with its tables in `offered.py`."""

import pytest

from tests.released.v0_1 import offered as v0_1
from tests.released.v0_2 import offered as v0_2

RELEASES = {"v0_1": v0_1, "v0_2": v0_2}


def each_entry(table, argument):
    """Run a test for each entry of this table, in every release that has the table."""
    cases = [
        pytest.param(release, entry, id=f"{name}-{entry}")
        for name, release in RELEASES.items()
        for entry in getattr(release, table, ())
    ]
    assert cases, f"No release has the table {table}."
    return pytest.mark.parametrize(("release", argument), cases)


def only(name):
    """Run a test for the one release of this name."""
    return pytest.mark.parametrize("release", [RELEASES[name]], ids=[name])
