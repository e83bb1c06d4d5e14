"""The table of one similarity index between every two samples of a survey."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from mppp.classical.beta_diversity.joint_samples import JointSamples
from mppp.classical.beta_diversity.pair_indices import PairIndices
from mppp.classical.inputs.dimensions import Dimension
from mppp.data import InputError, MpppWarning, Tree
from mppp.data.checks import Floats
from mppp.data.results.result_tables import CaptionedTable

INDICES: dict[str, Callable[[PairIndices], Floats]] = {
    "sorensen": PairIndices.sorensen,
    "jaccard": PairIndices.jaccard,
    "lennon": PairIndices.lennon,
    "bray_curtis": PairIndices.bray_curtis,
    "horn": PairIndices.horn,
    "morisita_horn": PairIndices.morisita_horn,
    "chao_jaccard": PairIndices.chao_jaccard,
    "chao_sorensen": PairIndices.chao_sorensen,
}
_PHYLOGENETIC = ("phylo_sorensen", "phylo_jaccard", "phylo_horn", "phylo_morisita_horn")


def pairwise(
    data: Any, index: str, *, corrected: bool = True, tree: Tree | None = None, depth: float | None = None
) -> pd.DataFrame:
    """The matrix of one similarity index between every two samples, at their own depths.

    For an ordination or a test, use `mppp.dissimilarity`, which makes the depths equal.

    Args:
        data: a survey, or a list or dictionary of samples whose species have names.
        index: sorensen, jaccard, lennon, bray_curtis, horn, morisita_horn, chao_jaccard or chao_sorensen. With a
            tree, phylo_sorensen, phylo_jaccard (one minus unweighted UniFrac), phylo_horn or phylo_morisita_horn.
        corrected: allow for unseen species in horn, the two Morisita–Horn indices and the two of Chao.

    A pair that does not define the index is `pd.NA`, and a warning says why.
    """
    allowed = tuple(INDICES) if tree is None else _PHYLOGENETIC
    if index not in allowed:
        hint = f"With a tree: {', '.join(_PHYLOGENETIC)}." if tree is None else "The others take no tree."
        raise InputError(f"index must be one of {', '.join(allowed)}, not {index!r}. {hint}")
    name = index.removeprefix("phylo_")
    samples = JointSamples(data, "A similarity matrix", Dimension.of(tree, depth), name in ("sorensen", "jaccard"))

    pairs = PairIndices(samples.joint.branches, corrected and index != "phylo_horn")
    with np.errstate(divide="ignore", invalid="ignore"):
        values = np.clip(INDICES[name](pairs), 0, 1)
    # Exactly symmetric with a unit diagonal, as programs that take a distance matrix demand.
    values = (values + values.T) / 2
    np.fill_diagonal(values, 1)

    sample_set = samples.sample_set
    names = pd.Index(sample_set.names, name="sample")
    matrix = np.full((len(names), len(names)), np.nan)
    matrix[np.ix_(sample_set.nonempty, sample_set.nonempty)] = values
    table = pd.DataFrame(matrix, index=names, columns=names.rename(None))
    undefined = np.isnan(matrix)
    caption = (
        f"The similarity {index}, which is 1 between identical samples. For dissimilarities, use mppp.dissimilarity."
    )
    if not undefined.any():
        return CaptionedTable.of(table, caption)
    example = names[undefined.sum(axis=1).argmax()]
    reason = "is empty" if example in samples.empty_names() else "holds too little"
    count = np.triu(undefined, 1).sum()
    warnings.warn(
        f'{index} is undefined for {count:,} of the pairs: "{example}", for one, {reason}.', MpppWarning, stacklevel=2
    )
    return CaptionedTable.of(table.astype("Float64"), caption)
