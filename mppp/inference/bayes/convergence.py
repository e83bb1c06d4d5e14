"""Whether draws can be trusted, and what to try if not."""

import warnings
from typing import Any, NamedTuple

import pandas as pd

from mppp.data import MpppWarning
from mppp.data.checks import Floats
from mppp.inference.bayes.arviz import rhat_and_ess
from mppp.inference.bayes.sampling import ImportanceSample, SamplerOptions


class Convergence(NamedTuple):
    diagnostics: dict[str, float]
    warnings: tuple[str, ...]

    def warn(self) -> None:
        """Raise the warnings at the line that called the public function."""
        for message in self.warnings:
            warnings.warn(message, MpppWarning, stacklevel=3)


def check_chains(draws: dict[str, Floats], statistics: dict[str, Any], options: SamplerOptions) -> Convergence:
    """The worst R-hat and effective sample sizes (Vehtari et al. 2021), and the divergences."""
    rows = [rhat_and_ess(values.reshape(options.chains, -1)) for values in draws.values()]
    table, messages = pd.DataFrame(rows, list(draws), ["r_hat", "ess_bulk", "ess_tail"]), []
    if divergences := int(statistics["diverging"].sum()):
        messages.append(
            f"{divergences} of {statistics['diverging'].size} steps diverged, so part of the posterior may be missed. "
            f"Raise target_accept from {options.target_accept:g} toward 0.99, or use narrower priors or a simpler "
            "family."
        )
    if table["r_hat"].max() > 1.01:
        messages.append(
            f"The chains disagree on {table['r_hat'].idxmax()} (R-hat {table['r_hat'].max():.3f}). "
            "Raise warmup and draws; if it stays above 1.01, use a simpler family."
        )
    if table["ess_bulk"].min() < 400:
        messages.append(
            f"The draws of {table['ess_bulk'].idxmin()} are worth {table['ess_bulk'].min():.0f} independent ones, "
            "and 400 are needed. Raise draws."
        )
    worst = {"r_hat": float(table["r_hat"].max())} | table[["ess_bulk", "ess_tail"]].min().to_dict()
    return Convergence(worst | {"divergences": divergences}, tuple(messages))


def check_importance_sample(sample: ImportanceSample) -> Convergence:
    _, k, size = sample
    message = f"The Laplace approximation is poor here (Pareto k {k:.2f}, {size:.0f} effective draws). Use NUTS."
    return Convergence({"pareto_k": k, "ess": size}, (message,) if k > 0.7 or size < 100 else ())
