"""How often the warning of excess singletons fires: python -m tests.benchmarks.singletons"""

import numpy as np
import pandas as pd

import mppp
from mppp.data.results.cautions import Code
from mppp.inference.prediction.cautions import singleton_cautions
from mppp.inference.prediction.forecast_options import ForecastOptions
from tests import shared
from tests.benchmarks import assemblages

INFLATIONS = (1, 2, 3, 5)


def with_errors(sample, inflation):
    """The sample with so many times its singletons."""
    return mppp.Frequencies(sample.to_dict() | {1: round(inflation * sample.f(1))})


def flagged(samples):
    cautions = map(singleton_cautions, ForecastOptions().curves(samples))
    return [any(caution.code is Code.EXCESS_SINGLETONS for caution in each) for each in cautions]


if __name__ == "__main__":
    wholes = [shared.frequencies(file.stem) for file in sorted(shared.path("data/frequencies").glob("*.csv"))]
    lake = mppp.read(shared.path("data/surveys/lake_otus.csv"))
    groups = {
        "simulated": list(assemblages.simulated_cases([10]).data),
        "real, thinned": list(assemblages.held_out_cases().data),
        "real": wholes,
        "lake": [lake[name] for name in lake.names],
    }
    rows = {}
    for name, samples in groups.items():
        large = [sample for sample in samples if sample.species - sample.f(1) >= 100]
        for label, chosen in ((name, samples), (f"{name}, 100+ species seen twice or more", large)):
            rows[f"{label} ({len(chosen)})"] = {
                f"x{times}": np.mean(flagged([with_errors(each, times) for each in chosen])) for times in INFLATIONS
            }
    print(pd.DataFrame(rows).T.round(3).to_string())
    print([sample.name for sample, is_flagged in zip(wholes, flagged(wholes), strict=True) if is_flagged])
