"""Immutable, validated samples."""

from mppp.data.accumulation import Accumulation
from mppp.data.appearances import Appearances
from mppp.data.conversion import Sample, as_frequencies, as_sample
from mppp.data.errors import InputError, MpppError, MpppWarning, UndeterminedError
from mppp.data.frequencies import Frequencies, Incidence
from mppp.data.relatedness.distances import Distances
from mppp.data.relatedness.tree import Tree
from mppp.data.survey import Survey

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
    "Survey",
    "Tree",
    "UndeterminedError",
    "as_frequencies",
    "as_sample",
]
