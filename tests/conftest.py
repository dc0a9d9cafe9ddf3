import signal
import warnings

import pytest

from wattfront.errors import InputError, WattfrontWarning
from wattfront.scenarios import load


@pytest.fixture
def write(tmp_path):
    """Write a file and return its path."""

    def write(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def read():
    """Load a source and return the scenario with the text of its warnings."""

    def read(source, **keywords):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            scenario = load(source, **keywords)
        return scenario, "\n".join(str(w.message) for w in caught if w.category is WattfrontWarning)

    return read


@pytest.fixture
def refusal(read):
    """Load a source that must be refused and return the message."""

    def refusal(source, **keywords):
        with pytest.raises(InputError) as caught:
            read(source, **keywords)
        return str(caught.value)

    return refusal


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_is_not_ignored():
    """Restore Ctrl-C, which a shell has its background jobs, and so their children, ignore."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
