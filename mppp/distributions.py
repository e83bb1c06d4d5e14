"""The process as NumPyro distributions, one for each kind of sample."""

from mppp.inference.bayes.distributions import AccumulationCounts, AppearanceCounts, FrequencyCounts, IncidenceCounts

__all__ = ["AccumulationCounts", "AppearanceCounts", "FrequencyCounts", "IncidenceCounts"]
