"""`mppp describe`, and the input and output that every verb shares."""

import csv
import gzip
import io
import json
import sys

import pandas as pd
import pytest

import mppp
from mppp.cli import main
from mppp.cli.source import Source

TABLE = "species,Wood,Pond,Lawn\nParus major,12,2,0\nPica pica,1,1,0\nSitta europaea,2,1,0\n"
NAMES = ["=1+1", "+1", "-2+3", "@SUM(A1)", "＝1", "a;=2+2", 'a;"=2', "[bold]x[/bold]", "a\x1b]0;x\x07", "b\u202ec\x9b"]


@pytest.fixture
def save(tmp_path):
    def write(text):
        path = tmp_path / "birds.csv"
        path.write_text(text, "utf-8")
        return path

    return write


@pytest.fixture
def awkward(save):
    text = io.StringIO()
    csv.writer(text).writerows([["species", *NAMES], *([name] + [n] * len(NAMES) for n, name in enumerate(NAMES, 1))])
    return save(text.getvalue())


def test_results_and_messages_go_apart(run, save):
    result = run("describe", save(TABLE))
    assert [line.split() for line in result.out.splitlines()] == [
        ["name", "species", "individuals", "singletons", "doubletons"],
        ["Wood", "3", "15", "1", "1"],
        ["Pond", "3", "4", "2", "1"],
        ["Lawn", "0", "0", "0", "0"],
    ]
    assert result.status == 0
    assert result.err.startswith("birds.csv: Read as a table of species and samples: 3 samples")


@pytest.mark.parametrize(
    ("text", "options", "layout", "expected"),
    [
        ("1 5\n2 3", "", "frequencies", {"name": "birds", "species": 8, "individuals": 11, "singletons": 5}),
        ("frequency,species\n1,5\n1000000000000000+,3", "", "frequencies", {"species": 8, "individuals": None}),
        ("frequency,species\n1,5\n2+,3", "", "frequencies", {"singletons": 5, "doubletons": None}),
        (TABLE, "--sample Pond", "table", {"name": "Pond", "individuals": 4}),
        (TABLE, "--ignore Wood --ignore Lawn", "abundances", {"name": "Pond", "individuals": 4}),
        ("5\n1\n4\n2", "--layout incidence-counts", "incidence-counts", {"units": 5, "incidences": 7, "uniques": 1}),
        ("effort,species\n1,4\n2.5,9", "", "accumulation", {"species": 9, "effort": 2.5, "points": 2}),
        ("species,time\n1,1e-05\n2,0.3\n1,0.5", "--start 0 --end 1 --rho 2", "log", {"species": 2, "records": 3}),
    ],
)
def test_each_kind_of_sample(run, save, text, options, layout, expected):
    document = json.loads(run("describe", save(text), "--format", "json", *options.split()).out)
    (sample,) = document["samples"]
    assert document["layout"] == layout
    assert expected.items() <= sample.items()
    (row,) = csv.DictReader(io.StringIO(run("describe", save(text), "--format", "csv", *options.split()).out))
    assert row == {key: "" if value is None else str(value) for key, value in sample.items()}


def test_an_example(run):
    assert run("describe", "--example", "bird", "--format", "csv").out.splitlines()[1] == "bird,72,645,11,12"


def test_packed_standard_input(run, save, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(TABLE.encode()))))
    result = run("describe", "-")
    assert result.err.startswith("standard input: ")
    assert result.out == run("describe", save(TABLE)).out


def test_warnings_are_marked(run, save):
    assert 'warning: Took "depth"' in run("describe", save("site,depth,a,b\nA,4,1,2\nB,9,0,2")).err


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("", "", "birds.csv: The file is empty"),
        ("species,A\na,-1", "", 'birds.csv, line 2, column "A": -1 is negative'),
        ("species,A\na,2.5", "", 'birds.csv, line 2, column "A": 2.5 is not a count'),
        (TABLE, "--example bird", "either a FILE or --example"),
        ("species,time\na,1\nb,2\nc,3", "--start 0 --end 4", "give --rho 1"),
    ],
)
def test_a_mistake_exits_2_with_one_message(run, save, text, options, words):
    result = run("describe", save(text), *options.split())
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert words in result.err
    assert "In Python" not in result.err


@pytest.mark.parametrize("verb", ["describe", "richness"])
def test_names_cannot_steer_the_terminal(run, awkward, verb):
    result = run(verb, awkward)
    assert (result.out + result.err).replace("\n", "").isprintable()
    assert all(shown in result.out for shown in ("[bold]x[/bold]", r"a\x1b]0;x\x07", r"b\u202ec\x9b"))


def test_nor_can_a_cell_in_an_error(run, save):
    assert r'"1\x1b[2J" is not a count' in run("describe", save("species,A\na,1\x1b[2J\nb,2\nc,3")).err


@pytest.mark.parametrize("separator", ",;")
@pytest.mark.parametrize("verb", ["describe", "richness"])
def test_no_cell_of_a_csv_is_a_formula(run, awkward, verb, separator):
    text = run(verb, awkward, "--format", "csv").out
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=separator) for cell in row]
    assert "'=1+1" in text
    assert not [cell for cell in cells if cell.lstrip('"').startswith(("=", "+", "-", "@", "＝"))]


def test_json_keeps_names_exactly(run, awkward):
    text = run("describe", awkward, "--format", "json").out
    assert text.isascii()
    assert [sample["name"] for sample in json.loads(text)["samples"]] == NAMES


def test_letters_that_the_output_cannot_encode(save, monkeypatch):
    out = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", out)
    with pytest.raises(SystemExit) as stop:
        main(["describe", str(save("species,森,Forêt\na,2,1"))])
    out.seek(0)
    assert not stop.value.code
    assert [line.split()[0] for line in out] == ["name", r"\u68ee", "Forêt"]


def test_a_sample_that_fails_gets_its_reason_and_the_others_go_on():
    source = Source(mppp.Survey([[2, 1], [0, 0], [0, 4]], ["A", "B", "C"]), "survey")
    table = source.each(lambda sample: pd.DataFrame({"n": [sample.individuals]}))
    assert table["sample"].tolist() == ["A", "B", "C"]
    assert table["n"].tolist() == [3, pd.NA, 4]
    assert ["is empty" in note for note in table["note"]] == [False, True, False]
    with pytest.raises(mppp.InputError, match='--sample "A"'):
        source.one()


def test_output_is_whole_or_absent_and_never_the_input(save, tmp_path):
    path, target = save(TABLE), tmp_path / "out.txt"
    source = Source(mppp.read(path), "birds", path)
    with source.output(target) as draft:
        draft.write_text("whole")
    with pytest.raises(KeyboardInterrupt), source.output(target) as draft:
        draft.write_text("ha")
        raise KeyboardInterrupt
    assert (target.read_text(), set(tmp_path.iterdir())) == ("whole", {path, target})
    (tmp_path / "link.csv").symlink_to(path)
    for name, words in {"birds.csv": "input file", "link.csv": "input file", "no/out": "does not exist"}.items():
        with pytest.raises(mppp.InputError, match=words):
            source.check_output(tmp_path / name)
