"""However the same data are saved they read back the same, and whatever is read gives data or an InputError."""

import csv
import gzip
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mppp
from mppp.io.containers.long_row import LongRow

names = st.text("abÉßж種 ,;\"'=<()-1", max_size=8).map(lambda text: " ".join(f"Z{text}z".split()))
counts = st.sampled_from([0, 0, 1, 1, 2, 3]) | st.integers(0, 10**7)


@st.composite
def surveys(draw):
    samples, species = (draw(st.lists(names, min_size=2, max_size=6, unique_by=str.casefold)) for _ in range(2))
    table = np.array([[draw(counts) for _ in species] for _ in samples])
    # Above every sum, so that no row or column can pass for a total.
    table[0, 0], table[-1, -1] = 10**9, 10**9 + 10**8
    return mppp.Survey(table, samples, species)


@st.composite
def savers(draw):
    """A function from rows to a file, in one of the ways that people save them."""
    separator, ending = draw(st.sampled_from(",;\t|")), draw(st.sampled_from(["\n", "\r\n", "\r"]))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
    above = draw(st.sampled_from([[], [["Survey of 2024"], []], [["# made by hand"]]]))
    spelling = draw(st.sampled_from(["{}", "{}.0", "{:.9e}", " {} ", "{:,}.00"]))
    pack, case = draw(st.sampled_from([bytes, gzip.compress])), draw(st.sampled_from([str.lower, str.upper]))

    def save(header, rows):
        spelled = [[spelling.format(cell) if isinstance(cell, int) else cell for cell in row] for row in rows]
        text = io.StringIO(newline="")
        writer = csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting)
        writer.writerows([*above, [case(header[0]), *header[1:]], *spelled, []])
        return io.BytesIO(pack(text.getvalue().encode(encoding)))

    return save


@given(surveys(), savers())
def test_a_survey_reads_back_from_every_layout(survey, save):
    table, samples, species = survey.table.toarray(), survey.names, survey.labels.tolist()
    by_sample = [[name, *row] for name, row in zip(samples, table.tolist(), strict=True)]
    by_species = [[name, *row] for name, row in zip(species, table.T.tolist(), strict=True)]
    records = [[row[0], name, count] for row in by_sample for name, count in zip(species, row[1:], strict=True)]
    assert mppp.read(save(["site", *species], by_sample)) == survey
    assert mppp.read(save(["species", *samples], by_species)) == survey
    assert mppp.read(save(["site", "species", "count"], records)) == survey


@given(st.dictionaries(st.integers(1, 10**6), st.integers(1, 10**9), min_size=1), savers())
def test_a_frequency_table_reads_back(table, save):
    assert mppp.read(save(["frequency", "species"], table.items())) == mppp.Frequencies(table)


@given(st.lists(st.integers(1, 10**6), min_size=1), savers())
def test_a_list_reads_back(values, save):
    file = save(["count"], [[value] for value in values])
    assert mppp.io.describe(file, layout="abundances").data == mppp.Frequencies.from_abundances(values)


@given(surveys(), savers(), st.sampled_from(["-1", "0.5", "3?", "NA", "inf", "#REF!", "1/2"]), st.randoms())
def test_a_bad_cell_is_never_read(survey, save, bad, random):
    rows = [[name, *row] for name, row in zip(survey.labels, survey.table.toarray().T.tolist(), strict=True)]
    random.choice(rows)[random.randint(1, len(survey))] = bad
    with pytest.raises(mppp.InputError, match=r"line \d+, column"):
        mppp.read(save(["species", *survey.names], rows))


@settings(max_examples=200)
@given(st.lists(st.text('0.1é ,"', max_size=4) | st.just('"a, b"'), min_size=2), st.sampled_from(", "))
def test_the_fast_path_for_long_rows_agrees_with_csv(cells, separator):
    line = separator.join(cells).strip()
    if (row := LongRow.parse(line, separator)) is not None:
        slowly = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        assert list(row) == [cell.lstrip(" ") for cell in slowly]
        assert all(filled or not cell.strip("0.") for cell, filled in zip(row, row.nonzero(), strict=True))


@pytest.mark.parametrize(("shape", "separator"), [((3, 2000), ","), ((3, 2000), " "), ((1200, 400), ",")])
def test_tables_larger_than_what_is_sniffed(shape, separator):
    table = np.random.default_rng(0).poisson(0.05, shape) * 10
    lines = [separator.join(["site", *(f"Otu{index}" for index in range(shape[1]))])]
    lines += [separator.join([f'"Site, {i}"', *map(str, row)]) for i, row in enumerate(table.tolist())]
    assert np.array_equal(mppp.read(io.StringIO("\n".join(lines))).table.toarray(), table)
    lines[-1] += "x"
    with pytest.raises(mppp.InputError, match=f'line {len(lines)}, column "Otu{shape[1] - 1}"'):
        mppp.read(io.StringIO("\n".join(lines)))


CELLS = ["", "0", "1", "2", "3", "12", "4+", "0.5", "1,317", "NA", "a", "Parus major", "Total", "#", '"', "2024-05-01"]
CELLS += ["species", "site", "count", "frequency", "time", "effort", "genus", "numOtus", "label", "units", "9" * 400]
OPTIONS = {
    "layout": st.sampled_from(mppp.io.options.Layout.__args__),
    "species_in": st.sampled_from(["rows", "columns"]),
    "header": st.booleans(),
    "units": st.just(3),
    "sample": st.just("a"),
    "ignore": st.sampled_from(CELLS),
    **dict.fromkeys(mppp.io.options.Options.COLUMN_OPTIONS, st.sampled_from(["1", "2", "none"])),
}


@settings(max_examples=300)
@given(
    st.integers(1, 4).flatmap(lambda n: st.lists(st.lists(st.sampled_from(CELLS), min_size=n, max_size=n), max_size=5)),
    st.sampled_from(",\t "),
    st.lists(st.sampled_from(list(OPTIONS)), max_size=2).flatmap(
        lambda some: st.fixed_dictionaries({k: OPTIONS[k] for k in some})
    ),
)
def test_any_table_gives_data_or_an_input_error(rows, separator, options):
    try:
        data = mppp.io.describe(io.StringIO("\n".join(map(separator.join, rows))), **options).data
    except mppp.InputError as error:
        assert str(error).startswith("the StringIO")
    else:
        assert data.table.nnz > 0 if isinstance(data, mppp.Survey) else data.species > 0
