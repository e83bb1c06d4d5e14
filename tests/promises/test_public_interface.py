"""A program written against any release keeps working. Each file in releases/ records what one release offered."""

import importlib
import json
from pathlib import Path

import pytest

import mppp
from tests.promises import interface

RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(Path(__file__).with_name("releases").iterdir())}
for_each_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)
DEFAULTS_THAT_FOLLOW_THE_DATA = {
    # These differ only for kinds of sample that the release did not have.
    ("mppp.effort_needed", "unit"),
    ("forecast", "--unit"),
    # These differ only for denoised counts, for which the release's results were wrong.
    ("mppp.analyze", "min_count"),
    ("analyze", "--min-count"),
    # This differs only where LDR1 fits clearly worse than another family, so that its plan was not to be trusted.
    ("design", "--family"),
}
"""Tests below hold them for all other samples."""


def breaks(released, current):
    """How a call that suited the released arguments could fail, or mean something else, with the current ones."""
    now = {name: (kind, default) for name, kind, default in current}
    by_position = [[name for name, kind, _ in each if kind.startswith("POSITIONAL")] for each in (released, current)]
    found = [] if by_position[1][: len(by_position[0])] == by_position[0] else ["the positions have changed"]
    for name, kind, default in released:
        if name not in now:
            if "VAR" not in kind or kind not in (each for each, _ in now.values()):
                found.append(f"{name} is gone")
        elif now[name][0] not in (kind, "POSITIONAL_OR_KEYWORD"):
            found.append(f"{name} is passed in another way")
        elif default is not None and now[name][1] != default:
            found.append(f"the default of {name} has changed")
    known = {name for name, _, _ in released}
    required = [name for name, (kind, default) in now.items() if default is None and "VAR" not in kind]
    return found + [f"{name} is new and has no default" for name in required if name not in known]


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        (lambda data, level=0.95, q=1, *, seed=0, device=None: 0, []),
        (lambda data, q=1, level=0.95, *, seed=0: 0, ["the positions have changed"]),
        (lambda data, level=0.9, *, seed=0: 0, ["the default of level has changed"]),
        (lambda data, level=0.95, *, key=0: 0, ["seed is gone"]),
        (lambda data, level=0.95, *, by, seed=0: 0, ["by is new and has no default"]),
    ],
)
def test_the_comparison_of_arguments_tells_an_addition_from_a_break(changed, expected):
    assert breaks(interface.signature(lambda data, level=0.95, *, seed=0: 0), interface.signature(changed)) == expected


@for_each_release
def test_exported_names_stay(release):
    for path, names in release["exports"].items():
        module = importlib.import_module(path)
        assert [name for name in names if name not in module.__all__ or not hasattr(module, name)] == [], path


@for_each_release
def test_arguments_stay(release):
    current = interface.signatures()
    assert release["signatures"].keys() <= current.keys()
    found = {path: breaks(arguments, current[path]) for path, arguments in release["signatures"].items()}
    for path, name in DEFAULTS_THAT_FOLLOW_THE_DATA:
        found[path] = [problem for problem in found.get(path, []) if problem != f"the default of {name} has changed"]
    assert {path: problems for path, problems in found.items() if problems} == {}


@for_each_release
def test_verbs_and_flags_stay(release):
    current = interface.flags()
    for verb, flags in release["flags"].items():
        assert flags.keys() <= current[verb].keys(), verb
        for flag, released in flags.items():
            if (verb, flag) not in DEFAULTS_THAT_FOLLOW_THE_DATA:
                assert current[verb][flag]["default"] == released["default"], (verb, flag)
            assert set(released["choices"]) <= set(current[verb][flag]["choices"]), (verb, flag)


def test_the_effort_needed_is_still_in_multiples_for_the_released_kinds_of_sample(run):
    for sample in (mppp.datasets.load("bird"), mppp.Incidence({1: 30, 2: 20, 3: 12, 5: 10}, 8)):
        assert mppp.effort_needed(sample, species=80).equals(mppp.effort_needed(sample, species=80, unit="multiples"))
    for question in (("--species", 80), ("--at", 3)):
        command = ("forecast", "--example", "bird", *question)
        assert run(*command) == run(*command, "--unit", "multiples")


@pytest.mark.slow
def test_an_analysis_still_believes_every_count_of_a_sample_with_singletons(run):
    assert repr(interface.analysis()) == repr(mppp.analyze(interface.BIRD, min_count=1))
    assert run("analyze", "--example", "bird") == run("analyze", "--example", "bird", "--min-count", 1)


def is_a_plan(expression):
    """A plan compiles every family that fits its pilot."""
    return "plan()" in expression or "design --" in expression


@pytest.mark.parametrize(
    ("expression", "names"),
    [
        pytest.param(expression, names, id=f"{commit} {expression}", marks=[pytest.mark.slow] * is_a_plan(expression))
        for commit, release in RELEASES.items()
        for expression, names in release["results"].items()
    ],
)
def test_results_keep_their_columns_and_attributes(expression, names):
    assert names and set(names) <= set(interface.result_names(expression))


def test_classes_keep_their_kin():
    assert all(
        issubclass(each, mppp.LDR1) for each in (mppp.Poisson, mppp.Geometric, mppp.LogSeries, mppp.PowerLaw, mppp.LDR2)
    )
    assert all(
        issubclass(each, mppp.Model) for each in (mppp.LDR1, mppp.RDR1, mppp.Lognormal, mppp.RateModel, mppp.SlopeModel)
    )
    assert issubclass(mppp.InputError, mppp.MpppError) and issubclass(mppp.UndeterminedError, mppp.MpppError)
    assert issubclass(mppp.MpppError, ValueError) and issubclass(mppp.MpppWarning, UserWarning)


@for_each_release
def test_a_model_gains_no_name_that_a_custom_parameter_could_have_had(release):
    """A custom family is refused if one of its parameters is named like an attribute of its base class."""
    released = {*release["results"]["fit().model"], "log_density", "log_slope", "edge"}
    assert {*interface.names_in(mppp.RateModel), *interface.names_in(mppp.SlopeModel)} <= released
