"""Many samples at once, with their parameters pooled partially and regressed on covariates.

`regression` checks the samples and turns the `covariates` into a design matrix. `pooling` samples the model's density,
and a `hierarchy` holds the draws and computes contrasts from them.
"""
