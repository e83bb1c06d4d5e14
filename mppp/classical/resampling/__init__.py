"""The bootstrap of Chao et al. (2014, appendix G): new samples from an estimate of the whole assemblage.

`assemblages` makes that estimate, unseen species included. `new_samples` draws replicates from it, and calls on
`class_sampler` where the species are too many to draw one by one. `bootstrap_errors` turns the replicates of a
statistic into the columns of a table. `separate_samples` runs these steps for each sample that a caller gave.
"""
