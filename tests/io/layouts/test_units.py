"""One survey of four plots, written in every way that --layout units reads."""

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array

import mppp

PLOTS = pd.DataFrame({"Parus major": [3, 0, 2, 1], "Pica pica": [0, 1, 0, 4], "Sitta europaea": [1, 0, 0, 0]})
HEAD = "Parus major,Pica pica,Sitta europaea"
RECORDS = [(1, "Parus major", 3), (1, "Sitta europaea", 1), (2, "Pica pica", 1), (3, "Parus major", 2)]
RECORDS += [(4, "Parus major", 1), (4, "Pica pica", 4)]
BY_SPECIES = sorted(RECORDS, key=lambda record: record[1])


def lines(header, pattern, records=RECORDS):
    return "\n".join([header, *(pattern.format(*record, day=10 + record[0]) for record in records)])


def counts(units):
    return pd.DataFrame(units.table.toarray(), columns=units.labels)[PLOTS.columns].to_numpy().tolist()


IN_ORDER = {
    "wide": (f"plot,{HEAD}\nd,3,0,1\nc,0,1,0\nb,2,0,0\na,1,4,0", {}),
    "wide, with totals": (f"plot,{HEAD},Total\n1,3,0,1,4\n2,0,1,0,1\n3,2,0,0,2\n4,1,4,0,5\nTotal,6,5,1,12", {}),
    "wide, without names": (f"{HEAD}\n3,0,1\n0,1,0\n2,0,0\n1,4,0", {}),
    "wide, sorted as text": (f"plot,{HEAD}\nP1,3,0,1\nP10,2,0,0\nP11,1,4,0\nP2,0,1,0", {}),
    "wide, by date": (f"date,{HEAD}\n13/05/2024,2,0,0\n01/05/2024,3,0,1\n02/06/2024,1,4,0\n02/05/2024,0,1,0", {}),
    "wide, revisited": (
        f"trap,date,{HEAD}\nA,2024-05-01,3,0,1\nA,2024-05-03,2,0,0\nB,2024-05-02,0,1,0\nB,2024-06-01,1,4,0",
        {},
    ),
    "wide, by year": (f"year,{HEAD}\n2004,1,4,0\n2003,2,0,0\n2002,0,1,0\n2001,3,0,1", {"time_column": "year"}),
    "species in rows": ("species,w,x,y,z\nParus major,3,0,2,1\nPica pica,0,1,0,4\nSitta europaea,1,0,0,0", {}),
    "dates in the header": (
        "species,2024-05-04,2024-05-01,2024-05-02,2024-05-03\n"
        "Parus major,1,3,0,2\nPica pica,4,0,1,0\nSitta europaea,0,1,0,0",
        {},
    ),
    "long": (lines("unit,species,count", "{},{},{}"), {}),
    "long, by species": (lines("plot,species,count", "plot {},{},{}", BY_SPECIES), {}),
    "long, of days": (lines("date,species,count", "{day} May 2024,{1},{2}", BY_SPECIES), {}),
    "long, of dated plots": (lines("plot,date,species,count", "x{0}y{0},2024-05-{day},{1},{2}", RECORDS[::-1]), {}),
    "long, of days with times": (lines("timestamp,species,count", "2024-05-{day} 0{2}:15,{1},{2}", BY_SPECIES), {}),
    "long, of timed visits": (
        lines("plot,date,species,count", "x{0}y{0},2024-05-{day}T0{2}:00,{1},{2}", BY_SPECIES),
        {},
    ),
    "long, of named pages": (lines("page,species,count", "{},{},{}"), {"unit_column": "page"}),
    "sightings": (lines("trap,species", "{},{}", [record for record in RECORDS for _ in range(record[2])]), {}),
}


@pytest.mark.parametrize("name", IN_ORDER)
def test_every_spelling_gives_the_plots_in_their_order(name, reading):
    content, options = IN_ORDER[name]
    ordered, unordered = (reading(content, layout="units", ordered=each, **options) for each in (True, False))
    assert ordered.layout == "units" and ordered.data.ordered and not ordered.cautions
    assert counts(ordered.data) == PLOTS.to_numpy().tolist()
    assert sorted(counts(unordered.data)) == sorted(PLOTS.to_numpy().tolist()) and not unordered.data.ordered


def test_python_objects_and_marks_of_presence(reading):
    assert mppp.read(PLOTS, ordered=True) == mppp.Units(PLOTS, True)
    assert mppp.read(csr_array(PLOTS.T), layout="units", species_in="rows") == mppp.Units(PLOTS)
    assert reading(f"plot,{HEAD}\na,x,,x\nb,,x,\nc,x,,\nd,x,x,", layout="units").data == mppp.Units(PLOTS > 0)


def test_numbers_out_of_order_get_a_warning(reading):
    assert (
        "not that of their numbers" in reading(f"plot,{HEAD}\nP2,3,0,1\nP1,0,1,0\nP3,2,0,0", ordered=True).cautions[0]
    )


def test_efforts(reading):
    wide = f"plot,area,{HEAD}\na,1.5,3,0,1\nb,2,0,1,0\nnone,0,0,0,0\nc,3,2,0,0\nd,4,1,4,0"
    assert reading(wide, effort_column="area").data == mppp.Units(PLOTS, effort=[1.5, 2, 3, 4])
    long = reading(lines("plot,hours,species,count", "{0},{0},{1},{2}"), effort_column="hours").data
    assert long.efforts.tolist() == [1, 2, 3, 4]


def test_empty_units_take_their_places(reading):
    content = lines("plot,species,count", "{},{},{}", [(2 * unit, *rest) for unit, *rest in RECORDS])
    assert np.diff(reading(content, ordered=True, units=9).data.table.indptr).tolist() == [0, 2, 0, 1, 0, 1, 0, 2, 0]
    assert reading(content + "\n9,,0", layout="units").data.units == 5


def test_a_sample_column_gives_several_assemblages(reading):
    long = lines("site,plot,species,count", "Wood,{},{},{}") + "\nPond,1,Pica pica,2\nPond,2,Pica pica,1\nMoor,1,,0"
    wide = f"site,plot,{HEAD}\nWood,1,3,0,1\nPond,1,0,2,0\nWood,2,0,1,0\n"
    wide += "Wood,3,2,0,0\nPond,2,0,1,0\nWood,4,1,4,0\nMoor,1,0,0,0"
    for content in (long, wide):
        survey = reading(content, layout="units", sample_column="site").data
        assert isinstance(survey, mppp.Survey) and survey.units.tolist() == [4, 2, 1]
        assert counts(survey["Wood"]) == PLOTS.to_numpy().tolist() and survey["Pond"].name == "Pond"
        with pytest.raises(mppp.UndeterminedError, match="empty"):
            survey["Moor"]
        assert reading(content, layout="units").data.units == 7
    assert "were merged" in reading(long, layout="units", unit_column="plot").cautions[-1]


def test_without_the_layout_the_reading_is_what_it_was(reading):
    content = lines("plot,species,count", "{},{},{}")
    assert type(reading(content).data) is mppp.Survey
    assert type(reading(content, unit_column="plot").data) is mppp.Incidence
    assert reading(content).pooled == () and reading(content, sample_column="none").pooled == ("plot",)


@pytest.mark.parametrize(
    ("content", "options", "message", "remedy"),
    [
        (lines("plot,species", "x{0}y{0},{1}", BY_SPECIES), {}, "not together", {"ordered": False, "layout": "units"}),
        (
            lines("plot,date,species", "A,2024-05-{day},{1}"),
            {},
            'line 4.*"A" has a second date',
            {"unit_column": "date"},
        ),
        (lines("date,species", "0{}/05/2024,{}"), {}, "date-order", {"date_order": "dmy"}),
        (lines("page,species", "p{},{}"), {}, "--unit-column", {"unit_column": "page"}),
        (
            lines("plot,species", "x{0}y{0},{1}"),
            {"units": 6},
            "no place in the order",
            {"ordered": False, "layout": "units"},
        ),
        (lines("plot,species", "{},{}"), {"units": 3}, "cannot change", {"units": 4}),
        (lines("plot,species", "{},{}"), {"layout": "long"}, "--ordered does not apply", {"layout": "units"}),
        (lines("unit,species,count", "{},{},{}"), {"ordered": False}, "--layout units", {"layout": "units"}),
        (f"plot,date,{HEAD}\na,,3,0,1\nb,2024-01-01,0,1,0", {}, "line 2.*date is missing", {"time_column": "none"}),
    ],
)
def test_refusals_give_advice_that_works(content, options, message, remedy, reading):
    options = {"ordered": True} | options
    with pytest.raises(mppp.InputError, match=message):
        reading(content, **options)
    assert reading(content, **options | remedy).data.species == 3
