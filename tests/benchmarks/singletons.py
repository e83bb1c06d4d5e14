"""How often the warning of excess singletons fires: python -m tests.benchmarks.singletons"""

import numpy as np
import pandas as pd

import mppp
from mppp.inference.forecasting.singletons import SingletonCheck
from tests import shared
from tests.benchmarks import assemblages

INFLATIONS = (1, 2, 3, 5, 10)


def with_errors(sample, inflation):
    """The sample with so many times its singletons."""
    return mppp.Frequencies(sample.to_dict() | {1: round(inflation * sample.f(1))})


def share_flagged(samples):
    return np.mean([bool(check and check.is_excess) for check in SingletonCheck.of_each(samples)])


if __name__ == "__main__":
    wholes = [shared.frequencies(file.stem) for file in sorted(shared.path("data/frequencies").glob("*.csv"))]
    lake = mppp.read(shared.path("data/surveys/lake_otus.csv"))
    groups = {
        "simulated": list(assemblages.simulated_cases([], seed=1).data),
        "real, thinned": list(assemblages.real_cases([], seed=1).data),
        "real": wholes,
        "lake": [lake[name] for name in lake.names],
    }
    rows = {}
    for name, samples in groups.items():
        large = [sample for sample in samples if sample.species - sample.f(1) >= 100]
        for label, chosen in ((name, samples), (f"{name}, 100+ species seen twice or more", large)):
            rows[f"{label} ({len(chosen)})"] = {
                f"x{times}": share_flagged([with_errors(each, times) for each in chosen]) for times in INFLATIONS
            }
    print(pd.DataFrame(rows).T.round(3).to_string())
    checks = zip(wholes, SingletonCheck.of_each(wholes), strict=True)
    print(*(f"{sample.name}: {check}" for sample, check in checks if check and check.is_excess), sep="\n")
