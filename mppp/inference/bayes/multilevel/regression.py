"""Setting up and sampling the hierarchical model: its samples, covariates and efforts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mppp.data import Frequencies, InputError, MpppError, Sample
from mppp.data.checks import Floats, finite_numbers, random_generator
from mppp.data.conversion import has_complete_counts
from mppp.data.named_samples import NamedSamples
from mppp.data.studies.sample_rows import column_of, rows_by_sample
from mppp.engine.devices import chosen_devices, use_device
from mppp.inference.bayes.convergence import check_chains
from mppp.inference.bayes.multilevel.covariates import Covariate, design_matrix
from mppp.inference.bayes.multilevel.hierarchy import Hierarchy
from mppp.inference.bayes.multilevel.pooling import HierarchicalDensity, PopulationParameters
from mppp.inference.bayes.priors import Prior
from mppp.inference.bayes.sampling import SamplerOptions
from mppp.inference.likelihood.condensing import condense
from mppp.inference.likelihood.count_window import CountWindow, as_modelled_sample, units_of
from mppp.inference.likelihood.poisson import Likelihood
from mppp.models.families import FamilyName, as_family

_MAX_SAMPLE_STEPS = 500_000_000
_MAX_SAMPLES = 2000
_MAX_EFFORT_RATIO = 1.5


def hierarchical(
    samples: Any,
    covariates: Any = None,
    family: FamilyName = "ldr1",
    *,
    effort: Any = None,
    priors: Mapping[str, Any] | None = None,
    min_count: int = 1,
    max_count: int | None = None,
    chains: int = 4,
    draws: int = 1000,
    warmup: int = 500,
    target_accept: float = 0.9,
    seed: Any = 0,
    device: Any = None,
) -> Hierarchy:
    """Sample a model in which each sample has its own parameters, scattered about a regression on covariates.

    Its contrasts hold only if the family fits at every effort. To ask whether groups differ, use `compare_groups`.

    Args:
        samples: a `Survey`, or a list or dictionary of samples.
        covariates: a DataFrame indexed by the samples' names. Every column is used: numbers as slopes, and anything
            else as categories.
        effort: each sample's effort: "individuals", "own", or one number per sample. By default the samples' own if
            those differ, and otherwise their numbers of individuals, which suits sequencing depth.
        priors: as for `posterior`. They apply to the average sample.
    """
    given, chosen = NamedSamples.of(samples), as_family(family)
    options, names = SamplerOptions.checked(chains, draws, warmup, target_accept), tuple(given.names)
    if not 3 <= len(names) <= _MAX_SAMPLES or chosen.max_count:
        raise InputError(f"The hierarchical model takes 3 to {_MAX_SAMPLES:,} samples, and a parametric family.")
    if len(names) * options.steps > _MAX_SAMPLE_STEPS:
        raise InputError(f"samples × chains × (warmup + draws) can be {_MAX_SAMPLE_STEPS:,} at most. Give fewer draws.")
    data, window = _checked_samples(given, min_count, max_count)
    most_units = max(units_of(sample) or 0 for sample in data)
    likelihoods = [condense(Likelihood.of(sample, window, most_units)).likelihood for sample in data]
    table = pd.DataFrame() if covariates is None else rows_by_sample(covariates, names)
    predictors = {name: Covariate.of(column_of(table, name)) for name in table}
    design = design_matrix(predictors, len(names))

    log_efforts = np.log(_efforts(effort, data, names))
    common_effort = float(np.exp(log_efforts.mean()))
    typical_species = max(float(np.median([likelihood.species.sum() for likelihood in likelihoods])), 1)
    prior = Prior.of(chosen, priors, common_effort, typical_species)
    with use_device(device):
        density = HierarchicalDensity.of(prior, likelihoods, log_efforts - log_efforts.mean(), design)
        drawn, statistics = density.sample(options, random_generator(seed))
    convergence = check_chains(_monitored(drawn, prior) | {"the log-density": statistics["lp"]}, statistics, options)
    convergence = convergence._replace(warnings=(*convergence.warnings, *_confounding(predictors, log_efforts)))
    convergence.warn()
    devices = chosen_devices(device)
    return Hierarchy(
        names, common_effort, *convergence, prior, predictors, drawn, statistics, options.chains, window, devices
    )


def _confounding(predictors: dict[str, Covariate], log_efforts: Floats) -> list[str]:
    """A family's misfit changes with effort, so where effort goes with a covariate the misfit passes for its effect."""
    messages = []
    for name, covariate in predictors.items():
        design = design_matrix({name: covariate}, log_efforts.size)
        at_levels = covariate.columns(covariate.default_levels) @ np.linalg.lstsq(design, log_efforts)[0][1:]
        if (ratio := np.exp(np.ptp(at_levels))) > _MAX_EFFORT_RATIO:
            messages.append(
                f"The samples' effort changes {ratio:.3g}-fold with {name}. Unless the family is exactly right, that "
                "alone gives differences in diversity that do not exist. Use mppp.compare_groups (mppp analyze "
                "--covariates), which compares the samples at a common coverage."
            )
    return messages


def _checked_samples(samples: NamedSamples, min_count: Any, max_count: Any) -> tuple[list[Sample], CountWindow]:
    """The samples, and a window that suits them all."""
    data = []
    for index, name in enumerate(samples.names):
        try:
            data.append(as_modelled_sample(samples.sample(index)))
            window = CountWindow.checked(data[-1], min_count, max_count)
        except MpppError as error:
            raise type(error)(f'sample "{name}": {error}') from None
    return data, window


def _efforts(effort: Any, data: list[Any], names: Sequence[str]) -> Floats:
    """Each sample's effort, from the argument of `hierarchical`."""
    own = np.array([sample.effort for sample in data])
    if effort is None:
        effort = "individuals" if isinstance(data[0], Frequencies) and np.ptp(own) == 0 else "own"
    if isinstance(effort, str) and effort == "own":
        return own
    if isinstance(effort, str) and effort == "individuals" and all(map(has_complete_counts, data)):
        return np.array([float(sample.individuals) for sample in data])
    if isinstance(effort, pd.Series) and not isinstance(effort.index, pd.RangeIndex):
        effort = rows_by_sample(effort, names).iloc[:, 0]
    if isinstance(effort, str) or np.size(effort) != len(data):
        raise InputError('effort must be "own", "individuals" (for complete counts), or one number for each sample.')
    values = finite_numbers(effort, lambda index: f'the effort of sample "{names[index]}"')
    if values.min() <= 0:
        raise InputError(
            f'The effort of sample "{names[int(values.argmin())]}" is {values.min():g}. It must be above 0.'
        )
    return values


def _monitored(draws: PopulationParameters, prior: Prior) -> dict[str, Floats]:
    """The draws whose convergence is checked, under the names that a warning uses."""
    coefficients = draws.coefficients.reshape(len(draws.coefficients), -1).T
    monitored = {f"coefficient {i}": column for i, column in enumerate(coefficients)}
    return monitored | {
        f"the spread of {name}": column for name, column in zip(prior.names, draws.spread.T, strict=True)
    }
