"""Many samples at once, with their parameters pooled partially and regressed on covariates.

`regression` checks the samples and sets out the `design`. The `sample_likelihoods` and the `population_prior` make the
density that `pooling` samples. A `hierarchy` holds the draws and computes `contrasts` and predictions from them, and
`model_checks` sets those against the samples.
"""
