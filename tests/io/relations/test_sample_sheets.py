"""Sheets of covariates, from their cells to each sample's row."""

import json

import numpy as np
import pandas as pd
import pytest

import mppp
from mppp.inference.covariates.formula import Formula
from tests import shared
from tests.commands import strict_json

_EXPECTED = shared.ROOT / "data/field_files/expected.json"
CASES = json.loads(_EXPECTED.read_text()) if _EXPECTED.exists() else {}


def plain(values):
    return [None if pd.isna(value) else value for value in values]


def rows(tmp_path, text, names):
    (tmp_path / "sheet.txt").write_text(text)
    return mppp.Study(
        mppp.Survey(np.ones((len(names), 2)), names), mppp.read_covariates(tmp_path / "sheet.txt")
    ).covariates


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "covariates" in case] or ["absent"])
def test_sheets_from_the_field(name):
    sheet = mppp.read_covariates(shared.path(f"data/field_files/{name}"))
    assert {"index": list(sheet.index)} | {name: plain(values) for name, values in sheet.items()} == CASES[name][
        "covariates"
    ]


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "richness_ratios" in case] or ["absent"])
def test_studies_from_the_field(name, run, monkeypatch):
    monkeypatch.chdir(shared.path("data/field_files"))
    contrasts = strict_json(run(*CASES[name]["command"], "--format", "json"))["contrasts"]
    found = {(row["group"], row["against"]): row["ratio"] for row in contrasts if row["q"] == 0}
    assert found == pytest.approx({(a, b): ratio for a, b, ratio in CASES[name]["richness_ratios"]}, rel=0.05)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("1.1 1.10 1.2", ["1.1", "1.10", "1.2"]),
        ("01 1 2", ["01", "1", "2"]),
        ("7 7.0 6.5", [7, 7, 6.5]),
        ("1e3 ND 2", [1000, None, 2]),
        ("ND HFD NA", ["ND", "HFD", None]),
        ("none 10 50", ["none", "10", "50"]),
        ("+ - +", ["+", "-", "+"]),
        ("Na - +N", ["Na", "-", "+N"]),
        ("wet - missing", ["wet", None, None]),
        ("Rr RR rr", ["Rr", "RR", "rr"]),
    ],
)
def test_a_columns_values(cells, expected, tmp_path):
    text = "sample,x\n" + "".join(f"{name},{cell}\n" for name, cell in zip("abc", cells.split(), strict=True))
    assert plain(rows(tmp_path, text, list("abc"))["x"]) == expected


@pytest.mark.parametrize(
    ("top", "expected"),
    [
        ("sample-id\tx", ["NA", None]),
        ("sample-id\tx\n#q2:missing\tblank", ["NA", "not collected"]),
        ("# a remark\tof two cells\nid\tx\n#q2:missing\tINSDC:missing\n#q2:types\tCategorical", ["NA", None]),
        ("tube\tx", [None, None]),
    ],
)
def test_qiime_metadata_has_its_own_marks_of_a_missing_value(top, expected, tmp_path):
    assert plain(rows(tmp_path, f"{top}\na\tNA\nb\tnot collected", ["a", "b"])["x"]) == expected


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("x,tube\nlow,a\nhigh,b\nlow,c", ["a", "b", "c"]),
        ("barcode,x,name\nTT,low,c\nAA,low,a\nCC,high,b", ["a", "b", "c"]),
        (",SampleID,x\n0,3,low\n1,1,low\n2,2,high", ["1", "2", "3"]),
        ("id,sample,x\n1,2,high\n2,3,low\n3,1,low", ["1", "2", "3"]),
        ("sample,order,x\n1,3,low\n2,1,high\n3,2,low", ["1", "2", "3"]),
        ("x,tube\nlow,007\nhigh,008\nlow,010", ["007", "008", "010"]),
        ("sample,x\n1-A,low\n2 A,high\n_3,low", ["X1.A", "X2.A", "X_3"]),
        ("sample,x\n1.1,low\n1.10,high\n1.2,low", ["1.1", "1.10", "1.2"]),
        ("x\na\tlow\nb\thigh\nc\tlow", ["a", "b", "c"]),
        ('"x"\n"a" "low"\n"b" "high"\n"c" "low"', ["a", "b", "c"]),
        ('sample,x,2031,y,y,,z\na,low,1,,,,"1,234"\nb,high,2,,,?,5\nc,low,3,,,,6', ["a", "b", "c"]),
    ],
)
def test_the_names_are_found_wherever_they_are_and_no_other_column_stops_that(text, names, tmp_path):
    assert rows(tmp_path, text, names)["x"].to_dict() == dict(zip(names, ["low", "high", "low"], strict=True))


def test_a_directive_moves_with_its_column(tmp_path):
    assert rows(tmp_path, "x\tid\ncategorical\t#q2:types\n1\ta\n2\tb", ["a", "b"])["x"].tolist() == ["1", "2"]


def test_a_first_column_that_names_no_sample_is_a_covariate(tmp_path):
    assert rows(tmp_path, "age,tube\n31,b\n45,a", ["a", "b"])["age"].tolist() == [45, 31]
    assert plain(rows(tmp_path, "age,tube\n31,b\nNA,a", ["a", "b"])["age"]) == [None, 31]


def test_numbers_spelt_in_two_ways_are_one_value_of_a_slope_and_two_subjects(tmp_path):
    sheet = rows(tmp_path, "sample,x,subject\na,1.1,1.1\nb,1.10,1.10\nc,2,2", list("abc"))
    formula = Formula.of("x", "subject", sheet)
    assert formula.fixed_values(sheet)["x"].tolist() == [1.1, 1.1, 2]
    assert formula.random_levels(sheet)["subject"].nunique() == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",order,x\n1,3,low\n2,1,high\n3,2,low", "Which column of the covariates names the samples"),
        (",plot,x\n1,3,low\n2,1,high\n3,9,low", "Which column of the covariates names the samples"),
        ("order,plot,x\n1,3,low\n2,1,high\n3,2,low", 'Both "order" and "plot"'),
        ("sample,x\nS1,low\nS2,high", r'The samples are "1", "2", "3", and the rows are "S1", "S2"'),
        ("sample,x\n1,low\n1,high\n2,low", 'two rows for "1"'),
    ],
)
def test_doubtful_names_are_refused(text, message, tmp_path):
    with pytest.raises(mppp.InputError, match=message):
        rows(tmp_path, text, ["1", "2", "3"])


def test_rows_counted_from_zero_are_not_matched_to_samples_counted_from_one():
    with pytest.raises(mppp.InputError, match="matched by name"):
        mppp.Study(mppp.Survey(np.ones((3, 2)), ["1", "2", "3"]), pd.DataFrame({"x": list("aab")}))
    study = mppp.Study(mppp.Survey(np.ones((2, 2)), ["0", "1"]), pd.DataFrame({"x": ["a", "", "b"]}))
    assert plain(study.covariates["x"]) == ["a", None]


def test_a_slip_among_numbers_stops_only_a_run_that_takes_them_as_numbers(tmp_path):
    names = [f"s{row}" for row in range(12)]
    (tmp_path / "sheet.csv").write_text(
        "sample,ph\n" + "".join(f"{name},{5 + row / 10}\n" for row, name in enumerate(names)).replace("5.3", "5..3")
    )
    study = mppp.Study(mppp.Survey(np.ones((12, 2)), names), mppp.read_covariates(tmp_path / "sheet.csv"))
    with pytest.raises(mppp.InputError, match=r'ph, line 5: "5..3" is not a number'):
        mppp.compare_groups(study.select(names[1:]), "ph")
