"""Helpers for tests that run the command."""

import json
import sys

import pytest

COMMAND = [sys.executable, "-c", "from mppp.cli import main; main()"]
"""The command in a process of its own."""


def strict_json(result):
    assert result.status == 0, result.err
    return json.loads(result.out, parse_constant=pytest.fail)
