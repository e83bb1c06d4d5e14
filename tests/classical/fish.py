"""The fish of the Bristol Channel (Chao et al. 2021), from the R files of iNEXT.3D's data."""

import warnings
from functools import cache

import numpy as np
import rdata

import mppp
from tests import shared


def _object(name):
    with warnings.catch_warnings(action="ignore"):
        return rdata.read_rda(shared.path(f"data/studies/as_saved/{name}.rda"))[name]


@cache
def periods():
    return {str(name): mppp.Units(each.to_pandas().T) for name, each in _object("Fish_incidence_data").items()}


@cache
def distances():
    return mppp.Distances(_object("Fish_distance_matrix"))


@cache
def tree():
    phylo = _object("Fish_phylo_tree")
    (parents, children), tips = np.asarray(phylo["edge"]).T, phylo["tip.label"]

    def newick(node):
        below = [f"{newick(children[k])}:{phylo['edge.length'][k]}" for k in np.flatnonzero(parents == node)]
        return f"({','.join(below)})" if below else tips[node - 1].replace(" ", "_")

    return mppp.Tree(f"{newick(len(tips) + 1)};")
