"""How alike are two or more assemblages, and what do they share?

`joint_samples` matches the samples' species by name, holds them as the sparse tables of `community_matrix`, and
bootstraps them together. `hill_partition` splits their diversity into alpha and beta. `pair_indices` has the indices of
two samples, and `similarity_matrices` tabulates one of them for every pair. `similarity_indices` gives all indices for
one set of samples, with intervals. `shared_diversity` bounds what two assemblages have in common.
"""
