"""How diverse is one assemblage, and how completely was it sampled?

`hill_estimators` has the observed and asymptotic Hill numbers, which `diversity_profile` and `diversity_indices` put in
tables. `sample_coverage` and `turing_frequencies` estimate the true shares of the species seen. `rank_model` fits the
abundance of every species to those coverages, and `rank_abundance` tabulates and bootstraps it.
"""
