import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from mppp.cli import main

# Compiling is most of the tests' time. The workers share their compiled code, and keep it out of the user's cache.
CACHE = Path(__file__).parents[1] / ".compiled_cache"
os.environ["MPPP_CACHE"] = str(CACHE)

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if (marker := item.get_closest_marker("slow_unless")) and not any(text in item.name for text in marker.args):
            item.add_marker("slow")


@dataclass
class Run:
    status: int
    out: str
    err: str


@pytest.fixture
def run(capsys):
    """Runs the command in this process."""

    def command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Run(stop.value.code or 0, *capsys.readouterr())

    return command
