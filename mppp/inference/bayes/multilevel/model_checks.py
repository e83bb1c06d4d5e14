"""A regression set against its samples: new samples drawn from it, and the old ones thinned."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mppp.data import Frequencies, Incidence, Sample
from mppp.data.checks import Floats, Ints
from mppp.data.conversion import has_complete_counts
from mppp.data.errors import EmptySampleError
from mppp.data.phrases import format_number
from mppp.engine.batches import take_rows
from mppp.inference.bayes.multilevel.contrasts import checked_targets, is_parametric
from mppp.inference.bayes.multilevel.design import UNEQUAL_EFFORTS, Design
from mppp.inference.bayes.multilevel.sample_likelihoods import SampleLikelihoods, models_from_prior
from mppp.inference.bayes.predictive_checks import PredictiveCheck, SharedCells
from mppp.inference.bayes.priors import Prior
from mppp.inference.draws import poisson_draws
from mppp.inference.likelihood.poisson import likelihoods_of
from mppp.inference.targets import Target
from mppp.models.model import Model, process_of
from mppp.numerics.linear_algebra import matvec

_CELLS_AT_ONCE = 5_000_000
_LEAST_THINNING, _LEAST_THINNED = 2, 3
_ROUNDS, _DRAWS = 4, 1000
_LEAST_BIAS, _SIGNIFICANCE = 1.05, 0.01
_USE_SMOOTH = 'Give family="smooth" (--family smooth), or use mppp.compare_groups, which assumes no family.'


def replicated_samples(design: Design, prior: Prior, y: Floats, rng: np.random.Generator) -> PredictiveCheck:
    """Random samples at the parameters y, by draw, sample and cell. Counts above 4 share a cell for each doubling."""
    cells = SharedCells(design.samples, design.window)
    observed, (labels, means_under) = cells.observed, _cell_means(cells, design.efforts, prior)
    starts, names = _merged(labels)

    def replicated(y: Floats) -> Ints:
        means = np.add.reduceat(means_under(models_from_prior(prior, y)), starts, axis=-1)
        return poisson_draws(means, rng).clip(0, 2**31 - 1).astype(np.int32)

    step = max(_CELLS_AT_ONCE // observed.size, 1)
    predicted = np.concatenate([replicated(y[start : start + step]) for start in range(0, len(y), step)])
    return PredictiveCheck(names, np.add.reduceat(observed, starts, axis=-1), predicted)


def _cell_means(cells: SharedCells, efforts: Floats, prior: Prior) -> tuple[Sequence[str], Callable[[Model], Floats]]:
    """The cells' labels, and their means as a function of models by draw and sample."""
    if (components := prior.family.components()) is None:
        labels = cells.distribution(models_from_prior(prior, np.zeros(len(prior.names))), efforts).cells
        return labels, lambda models: cells.distribution(models, efforts).mean
    of_components = cells.distribution(take_rows(components, np.s_[:, None]), efforts / prior.effort)
    by_sample = of_components.mean.swapaxes(0, 1)

    def of_mixtures(models: Model) -> Floats:
        shape: Any = process_of(models).shape
        return (np.exp(shape.log_weights + models.log_scale[..., None]).swapaxes(0, 1) @ by_sample).swapaxes(0, 1)

    return of_components.cells, of_mixtures


def _merged(labels: Sequence[str]) -> tuple[Ints, list[str]]:
    """The first of each run of cells that are merged, and the runs' labels."""
    keys = [(int(each) - 1).bit_length() if each.isdigit() and int(each) > 4 else each for each in labels]
    starts = np.array([place for place, key in enumerate(keys) if not place or key != keys[place - 1]])
    runs = zip(starts, np.append(starts[1:], len(labels)) - 1, strict=True)
    return starts, [labels[first] if first == last else f"{labels[first]}–{labels[last]}" for first, last in runs]


class ThinningCheck(NamedTuple):
    """The typical parameters of the deeper samples, whole and thinned at random to the common effort.

    A thinned sample is the same process at less effort, so a family that fits predicts no change. The whole samples
    hold all that the thinned ones do, so the variance of the change is the difference of the two (Hausman 1978).
    """

    prior: Prior
    sample_count: int
    whole: Floats
    thinned: Floats
    """The estimate, then draws of it."""

    @classmethod
    def of(
        cls, design: Design, prior: Prior, means: Floats, covariance: Floats, rng: np.random.Generator
    ) -> "ThinningCheck | None":
        """None if too few samples are deep, or they cannot be thinned. The model expects `means` of their y."""
        shares = {row: prior.effort / effort for row, effort in enumerate(design.efforts)}
        copies = {
            row: copy
            for row, share in shares.items()
            if share * _LEAST_THINNING <= 1
            and (copy := _thinned(design.samples[row], share, design.window.min_count, rng))
        }
        if len(rows := list(copies)) < _LEAST_THINNED:
            return None
        samples, kept = zip(*copies.values(), strict=True)
        cells = likelihoods_of([*(design.samples[row] for row in rows), *samples], design.window)
        both = SampleLikelihoods.of(prior, cells, np.append(design.efforts[rows], design.efforts[rows] * kept))
        (whole, whole_variance), (thinned, variance) = (
            _common_shift(both.of_samples(half), means[rows], covariance)
            for half in np.arange(len(cells)).reshape(2, -1)
        )
        values, axes = np.linalg.eigh(variance - whole_variance)
        errors = (
            np.vstack([np.zeros(whole.size), rng.normal(size=(_DRAWS, whole.size))]) @ (axes * values.clip(0) ** 0.5).T
        )
        return cls(prior, len(rows), means[rows].mean(0) + whole, means[rows].mean(0) + thinned + errors)

    def bias(self, target: Target) -> float | None:
        """The factor by which thinning changes a target, if that is both clear and large."""
        values = target.value(models_from_prior(self.prior, np.vstack([self.whole, self.thinned])))
        if not (np.isfinite(values[:2]).all() and (values > 0).all()):
            return None
        ratio, above = values[1] / values[0], (values[2:] > values[0]).mean()
        is_clear = 2 * min(above, 1 - above) < _SIGNIFICANCE
        return float(ratio) if is_clear and max(ratio, 1 / ratio) > _LEAST_BIAS else None


def warnings_of_depth(design: Design, prior: Prior, check: ThinningCheck | None) -> list[str]:
    """Whether thinning changes what is compared. Where that cannot be tried, whether effort goes with a covariate."""
    family = prior.family.name
    if check is None:
        efforts = {name: design.typical_efforts(design.terms.rows_at(name, {})) for name in design.terms.variables}
        return [
            f"The samples' effort changes {ratio:.3g}-fold with {name}, and {family} could not be checked by thinning "
            f"them. Unless it is right, that alone gives differences that do not exist. {_USE_SMOOTH}"
            for name, each in efforts.items()
            if (ratio := each.max() / each.min()) > UNEQUAL_EFFORTS and is_parametric(prior)
        ]
    targets = checked_targets(None, design, prior)
    if not (changes := [f"{each.name} by {bias:.2f}" for each in targets if (bias := check.bias(each))]):
        return []
    advice = _USE_SMOOTH if is_parametric(prior) else "Look for errors or a filter in the lowest counts."
    return [
        f"{family} fails its predictive check in a way that goes with depth. Thinning the {check.sample_count} deeper "
        f"samples to an effort of {format_number(prior.effort)} should change nothing, but multiplies "
        f"{' and '.join(changes)}. So a difference in depth passes for an effect there. {advice}"
    ]


def _thinned(sample: Any, share: float, min_count: int, rng: np.random.Generator) -> tuple[Sample, float] | None:
    """A random part of a sample's individuals or units, and the share that it is."""
    try:
        if has_complete_counts(sample):
            return Frequencies.from_abundances(rng.binomial(np.repeat(sample.counts, sample.frequencies), share)), share
        if isinstance(sample, Incidence) and (units := round(share * sample.units)) > min_count:
            counts = np.repeat(sample.counts, sample.frequencies)
            kept = rng.hypergeometric(counts, sample.units - counts, units)
            return Incidence.from_counts(kept, units), units / sample.units
    except EmptySampleError:
        pass
    return None


def _common_shift(likelihoods: SampleLikelihoods, means: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """The δ for which the samples' y are most like N(means + δ, covariance), and its variance, by Newton's method.

    Like an effect, δ is standard normal a priori.
    """
    shift, y, precision = np.zeros(len(covariance)), means, np.linalg.inv(covariance)
    for _ in range(_ROUNDS):
        y, (information, _) = likelihoods.modes(means + shift, covariance, y)
        marginal = precision - precision @ np.linalg.inv(information + precision) @ precision
        variance = np.linalg.inv(marginal.sum(0) + np.eye(shift.size))
        shift = shift + variance @ (matvec(precision, y - means - shift).sum(0) - shift)
    return shift, variance
