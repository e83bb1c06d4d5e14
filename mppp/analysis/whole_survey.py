"""A survey as a whole: its samples side by side at a common footing, and the contrasts between its groups."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mppp.analysis.estimates_by_method import ORDERS
from mppp.analysis.one_sample import AnalysisOptions
from mppp.classical.curves.evenness_indices import hill_evenness
from mppp.data import InputError
from mppp.data.checks import confidence_level, random_generator
from mppp.data.results.result_tables import tidy
from mppp.inference.groups.footing import Footing
from mppp.inference.groups.group_contrasts import contrasts
from mppp.inference.groups.study_design import StudyDesign, is_category

STANDARDISED = ("common_hill_0", "common_hill_1", "common_hill_2", "common_evenness")
"""The columns of Hill numbers, and of evenness at order 1, at the footing."""


class SurveyStudy(NamedTuple):
    design: StudyDesign
    footing: Footing | None
    """None if no sample can be compared."""
    contrasts: pd.DataFrame | None

    @classmethod
    def of(cls, survey: Any, covariates: Any, by: Any, random: Any, options: AnalysisOptions) -> "SurveyStudy":
        if covariates is None and (by or random):
            raise InputError("by and random name columns of the covariates. Give those too.")
        design = StudyDesign.of(survey, covariates, by, random)
        footing = Footing.of(design.tallies, design.names, None) if design.names else None
        if covariates is None:
            return cls(design, footing, None)
        level, rng = confidence_level(options.level), random_generator(options.seed)
        return cls(design, footing, contrasts(design, None, ORDERS, level, rng))

    @property
    def groups(self) -> pd.Series | None:
        """The first category that is compared, by sample."""
        return next((values.astype(str) for _, values in self.design.fixed.items() if is_category(values)), None)

    def added_to(self, samples: pd.DataFrame) -> pd.DataFrame:
        """The rows of `analyze_survey`, with each sample's group and its diversity at the footing."""
        if self.footing is None or "species" not in samples:
            return samples
        hill = np.exp(self.footing.log_hill(self.design.tallies, ORDERS))
        values = pd.DataFrame(np.column_stack([hill, hill_evenness(*hill.T[:2])]), self.design.names, STANDARDISED)
        table = samples.join(values, on="sample")
        if self.groups is not None:
            groups = self.design.all_fixed[self.groups.name].dropna().astype(str).to_dict()
            table.insert(1, "group", [groups.get(name, "") for name in table["sample"]])
        table["left_out"] = [self.design.left_out.get(name, "") for name in table["sample"]]
        remarks = dict.fromkeys(values.index[values.isna().any(axis=1)], "Evenness needs two species.")
        remarks |= {name: f"Not compared: {reason}." for name, reason in self.design.left_out.items()}
        sentences = pd.Series([remarks.get(name, "") for name in table["sample"]], table.index)
        return tidy(table.assign(note=(table["note"] + " " + sentences).str.strip()))
