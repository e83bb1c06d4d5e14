import numpy as np

import mppp


def survey(size, seed=0):
    rng = np.random.default_rng(seed)
    return mppp.Survey(rng.poisson(rng.lognormal(0, 2, (size, 60))))
