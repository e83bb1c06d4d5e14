"""Files that say more about species or samples: trees, distance matrices, and tables of traits or covariates.

`relation_files` opens each kind. A table is loaded whole as `named_rows`, and becomes a `distance_matrix` or an
`attribute_table`, whose numbers `measurements` parses.
"""

from mppp.io.relations.relation_files import read_covariates, read_distances, read_tree

__all__ = ["read_covariates", "read_distances", "read_tree"]
