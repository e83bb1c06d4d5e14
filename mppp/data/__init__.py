"""Immutable, validated samples, and the conventions that every layer above shares.

The samples are `frequencies`, `appearances` (with their `recorded_times`), an `accumulation`, and two kinds of
`count_tables`: a `survey` and `units`. Trees and distances are in `relatedness`, and a survey that holds them and its
covariates is in `studies`. Each is a `record`. `conversion` makes one sample of an argument, and `named_samples` makes
several. Input passes the `checks` here and nowhere else, or raises one of the `errors`, in common `phrases`. The
conventions of output are in `results`.
"""

from mppp.data.accumulation import Accumulation
from mppp.data.appearances import Appearances
from mppp.data.conversion import Sample, as_frequencies, as_sample
from mppp.data.errors import InputError, MpppError, MpppWarning, UndeterminedError
from mppp.data.frequencies import Frequencies, Incidence
from mppp.data.relatedness.distances import Distances
from mppp.data.relatedness.tree import Tree
from mppp.data.studies.study import Study
from mppp.data.studies.unmatched import drop_unmatched
from mppp.data.survey import Survey
from mppp.data.units import Units

__all__ = [
    "Accumulation",
    "Appearances",
    "Distances",
    "Frequencies",
    "Incidence",
    "InputError",
    "MpppError",
    "MpppWarning",
    "Sample",
    "Study",
    "Survey",
    "Tree",
    "UndeterminedError",
    "Units",
    "as_frequencies",
    "as_sample",
    "drop_unmatched",
]
