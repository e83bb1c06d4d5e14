"""The lower bound on branch length, in one assemblage or shared by two (Chao et al. 2017)."""

import numpy as np

from mppp.classical.chao_ratios import doubletons_too_short, length_ratio
from mppp.classical.species_richness.detection_patterns import DetectionPatterns
from mppp.classical.species_richness.lower_bounds import LowerBound
from mppp.data.checks import Floats, Ints


def length_bound(counts: Ints, lengths: Floats, sizes: Floats) -> LowerBound:
    """Chao1-PD (equation 8d), shared PD (10d), or with lengths of 1 the number of shared species (7d).

    Each pattern of being missed adds the term T = k g₁²/(c g₂) to the observed length. Here g₁ and g₂ are the lengths
    of its singletons and doubletons, and each sample that misses puts a factor (n − 1)/n in k and a factor 2 in c.
    Where g₂ is too short, (f₁ − 1)/(f₂ + 1) replaces g₁/g₂.

    Let s be the slope of a term in the presence of one branch, of length L.

    - The scaled variance is Σ (s summed over the terms)² over the branches, plus the estimate of Σ L² over the unseen
      branches. That is, for each term, T/g₁ times Σ L² over its singletons.
    - The published variance treats the terms as if they had no branch in common. Each adds Σ s²/L + T for one sample,
      and Σ s²/L − T for two, which is what gives the printed intervals.

    Args:
        counts: a row per sample and a column per branch.
        sizes: each sample's n.
    """
    observed = (counts > 0).all(axis=0) & (lengths > 0)
    patterns = DetectionPatterns(counts[:, observed])
    lengths = lengths[observed]
    terms = {patterns.names[0]: float(lengths.sum())}
    total_slopes = np.zeros(len(lengths))
    unseen_squared_lengths = 0.0
    published_variance = 0.0
    published_sign = 1 if len(counts) == 1 else -1
    for pattern in range(1, len(patterns.names)):
        singletons, doubletons = patterns.singletons[pattern], patterns.doubletons[pattern]
        g1, g2 = lengths @ singletons, lengths @ doubletons
        f1, f2 = singletons.sum(), doubletons.sum()
        k_over_c = np.prod(1 - 1 / sizes[patterns.missed[pattern]]) / patterns.divisor[pattern]
        multiplier = k_over_c * float(length_ratio(g1, g2, f1, f2))
        term = multiplier * g1
        terms[patterns.names[pattern]] = term

        if doubletons_too_short(g1, g2, f1, f2):
            through_length = singletons * multiplier * lengths
            through_number = (singletons * k_over_c - doubletons * multiplier) * g1 / (f2 + 1)
            slopes = through_length + through_number
        else:
            slopes = multiplier * lengths * (2 * singletons - doubletons * g1 / g2)
        total_slopes += slopes
        unseen_squared_lengths += multiplier * lengths**2 @ singletons
        published_variance += slopes @ (slopes / lengths) + term * published_sign
    scaled_variance = float(total_slopes @ total_slopes + unseen_squared_lengths)
    return LowerBound(terms, scaled_variance, published_variance, lengths, patterns.miss_probability)
