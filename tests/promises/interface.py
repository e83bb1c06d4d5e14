"""The public interface as data: python -m tests.promises.interface > tests/promises/releases/COMMIT.json

Run it on a release, and commit the file. Its contents never change afterwards.
"""

import contextlib
import enum
import importlib
import inspect
import io
import json
import tempfile
import typing
import warnings
from functools import cache

import numpy as np
import pandas as pd
import typer.main

import mppp
from mppp import classical, design
from mppp.cli import main
from mppp.cli.app import app

PACKAGES = [
    "classical",
    "data",
    "datasets",
    "design",
    "distributions",
    "inference",
    "inference.bayes",
    "io",
    "models",
    "plots",
]
RESULT_TYPES = ("Analysis", "SurveyAnalysis", "Fit", "Bootstrap", "GoodnessOfFit", "Posterior", "Hierarchy", "Plan")
"""Users get these and do not construct them."""
UNLISTED = ("of", "poles")
"""Members that a release had without an underscore, but that docs/api.md did not make public."""

BIRD = mppp.datasets.load("bird")
TABLE = np.random.default_rng(0).negative_binomial(0.5, 0.1, (4, 40))
SURVEY, PAIR = mppp.Survey(TABLE), mppp.Survey(TABLE[:2])
UNITS = mppp.Units(TABLE)
GROUPED = mppp.Survey(np.random.default_rng(0).negative_binomial(0.5, 0.1, (8, 80)))
SHEET = pd.DataFrame({"g": list("abababab")}, GROUPED.names)
CURVE = mppp.Accumulation([1, 2, 4, 7, 10], [40, 61, 90, 115, 131])


def exports():
    modules = ["mppp", *(f"mppp.{name}" for name in PACKAGES)]
    return {name: sorted(importlib.import_module(name).__all__) for name in modules}


def signature(function):
    """Each argument as its name, its kind and its default."""

    def default(parameter):
        if parameter.default is parameter.empty:
            return None
        return "a function" if callable(parameter.default) else repr(parameter.default)

    return [[each.name, each.kind.name, default(each)] for each in inspect.signature(function).parameters.values()]


def signatures():
    found = {}
    for module in (mppp, classical, mppp.datasets, design, mppp.distributions, mppp.plots):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isfunction(value):
                found[path] = signature(value)
            elif inspect.isclass(value) and not issubclass(value, Exception):
                if name not in (*RESULT_TYPES, "Model"):
                    found[path] = signature(value)
                for member, method in inspect.getmembers(value, lambda x: inspect.isfunction(x) or inspect.ismethod(x)):
                    if not member.startswith("_") and member not in UNLISTED:
                        found[f"{path}.{member}"] = signature(method)
    return found


def choices(annotation):
    """The words that an option of this type accepts, if they are few."""
    if isinstance(annotation, enum.EnumType):
        return [member.value for member in annotation]
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    return [word for part in typing.get_args(annotation) for word in choices(part)]


def flags():
    """For each verb, each flag with its default and its choices."""
    types = {each.callback.__name__: each.callback.__annotations__ for each in app.registered_commands}
    return {
        verb: {
            flag: {"default": str(option.default), "choices": choices(types[verb][option.name])}
            for option in command.params
            for flag in (*option.opts, *option.secondary_opts)
            if flag.startswith("-")
        }
        for verb, command in typer.main.get_command(app).commands.items()
    }


def printed(line):
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.suppress(SystemExit):
        main(line.split())
    return json.loads(output.getvalue()) if line.endswith("json") else pd.read_csv(io.StringIO(output.getvalue()))


def printed_for_groups(options):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        pd.DataFrame(GROUPED.table.toarray(), GROUPED.names, GROUPED.labels).to_csv("counts.csv")
        SHEET.to_csv("sheet.csv")
        return printed(f"analyze counts.csv --species-in columns {options}")


@cache
def analysis():
    return mppp.analyze(BIRD)


@cache
def survey_analysis():
    return mppp.analyze(GROUPED, SHEET, "g")


@cache
def fit():
    return mppp.fit(BIRD)


@cache
def bootstrap():
    return fit().bootstrap(99)


@cache
def posterior():
    return mppp.posterior(BIRD, method="laplace")


@cache
def plan():
    return design.plan(fit(), rho=[2])


@cache
def hierarchy():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mppp.MpppWarning)
        return mppp.hierarchical(SURVEY, pd.DataFrame({"g": list("abab")}, SURVEY.names), chains=2, draws=10, warmup=20)


OF_ONE_SAMPLE = """richness coverage good_turing hill indices curve effort_needed ranks accumulation derivative
derivative_ratio diagnostics extrapolated_richness chao1_test"""
OF_TWO_SAMPLES = "richness hill curve standardize shared similarity partition"
RESULTS = [
    "BIRD", "CURVE", "SURVEY", "mppp.Incidence({1: 3, 2: 2}, 5)", "design.censor(BIRD, 3)", "mppp.Tree('(a:1,b:1);')",
    "mppp.Distances([[0, 1], [1, 0]], ['a', 'b'])", "fit().model.simulate_log()",
    "mppp.forecast(BIRD)", "mppp.forecast(SURVEY)", "mppp.backtest(BIRD, 2, 2)",
    "mppp.effort_needed(BIRD, species=80)", "mppp.effort_needed(BIRD, coverage=0.99)",
    "mppp.compare(BIRD, ['ldr1', 'poisson'])", "mppp.fit_many(SURVEY)", "mppp.default_priors('rdr1')",
    "fit()", "fit().model", "fit().params", "fit().summary()", "fit().profile()", "fit().profile(1)",
    "fit().goodness_of_fit()", "fit().goodness_of_fit().table",
    "bootstrap()", "bootstrap().params", "bootstrap().summary()", "bootstrap().hill()", "bootstrap().esac(2)",
    "posterior()", "posterior().params", "posterior().summary()", "posterior().unseen()", "posterior().hill()",
    "posterior().esac(2)", "posterior().coverage()", "posterior().new_species(2)", "posterior().frequencies()",
    "posterior().diagnostics",
    "hierarchy()", "hierarchy().summary()", "hierarchy().contrast('g')", "hierarchy().samples()",
    "hierarchy().diagnostics",
    "design.efficiency(fit(), 2)", "design.study(fit(), 2, replicates=20)",
    "plan()", "plan().table", "plan().curves", "plan().best",
    *(f"classical.{name}(BIRD)" for name in OF_ONE_SAMPLE.split()),
    *(f"classical.{name}(PAIR)" for name in OF_TWO_SAMPLES.split()),
    "classical.extrapolate(BIRD, 2)", "classical.area_curve(BIRD)",
    "classical.power_law(design.censor(BIRD, 1), 20)", "classical.curve_fit(CURVE, 'powerlaw', 20)",
    "classical.accumulation_band(CURVE)",
    *(f"printed('{verb} --example bird --format {format}')" for format in ("json", "csv") for verb in (
        "analyze", "describe", "forecast", "fit", "compare", "posterior --method laplace", "design --candidates 2",
        "richness", "curve", "ranks",
    )),
    "UNITS", "mppp.forecast(UNITS)", "mppp.effort_needed(UNITS, species=40)", "design.plan(UNITS).table",
    "mppp.diversity(BIRD)", "mppp.diversity(SURVEY)", "posterior().diversity()", "classical.evenness(PAIR)",
    "analysis()", "analysis().estimates", "survey_analysis()", "survey_analysis().samples",
    "survey_analysis().contrasts", "mppp.compare_groups(GROUPED, SHEET, 'g')",
    *(f"mppp.compare_groups(GROUPED, SHEET, 'g', footing='{kind}').attrs" for kind in ("size", "coverage")),
    *(f"printed_for_groups('{sheet}--format {format}')" for format in ("json", "csv") for sheet in (
        "", "--covariates sheet.csv --by g ",
    )),
    "printed('diversity --example bird --format json')",
    "printed('simulate ldr1 a=15 b=0.04 c=0.8')",
]  # fmt: skip


def names_in(value):
    """The names by which a program reads a result: columns, labels, keys and attributes."""
    if isinstance(value, pd.DataFrame):
        rows = [label for label in value.index if isinstance(label, str)]
        parts = {"column": value.columns, "index": filter(None, value.index.names), "row": rows, "attrs": value.attrs}
        return [f"{part} {name}" for part, names in parts.items() for name in names]
    if isinstance(value, dict | pd.Series):
        nested = {key: names_in(item) if isinstance(item, dict | list) else [] for key, item in value.items()}
        return [name for key, inner in nested.items() for name in (key, *(f"{key}/{each}" for each in inner))]
    if isinstance(value, list):
        return names_in(value[0]) if value and isinstance(value[0], dict) else []
    return [name for name in dir(value) if not name.startswith("_") and name not in UNLISTED]


@cache
def result_names(expression):
    return names_in(eval(expression))


if __name__ == "__main__":
    results = {expression: result_names(expression) for expression in RESULTS}
    sections = {"exports": exports(), "signatures": signatures(), "flags": flags(), "results": results}
    # A line for each entry keeps the file readable.
    lines = {name: [f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items()] for name, part in sections.items()}
    print("{\n" + ",\n".join(f'"{name}": {{\n' + ",\n".join(part) + "\n}" for name, part in lines.items()) + "\n}")
