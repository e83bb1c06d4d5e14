"""How species are related: by a phylogenetic `tree`, parsed from `newick` text, or by a matrix of `distances`.

`species_names` matches the names in either to those of a sample.
"""
