"""Trees, distances and traits: their types, their files, and the matching of names."""

import gzip

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mppp
from mppp import classical

MATRIX = [[0, 0.5, 2], [0.5, 0, 1.25], [2, 1.25, 0]]


def written(folder, text, name="file.txt"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def test_newick_with_quotes_comments_and_support_values():
    tree = mppp.Tree("[&R] (('it''s, (odd)':1e-1,Abies_alba[&x=1,y=2]:[&rate=2]2)95:3,\n c : 4 )root;")
    assert tree.tips.tolist() == ["it's, (odd)", "Abies_alba", "c"]
    assert tree.lengths.tolist() == [0, 3, 0.1, 2, 4]
    assert tree.height == 5
    assert tree.positions(["c", "Abies alba"]).tolist() == [2, 1]


def test_negative_lengths_count_as_zero_with_a_warning():
    with pytest.warns(mppp.MpppWarning, match="negative"):
        assert mppp.Tree("(a:-0.1,b:1);").lengths.sum() == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("(a,b);", 'branch to "a" has no length'),
        ("((a:1,b:1):1,c:2", "still open"),
        ("(a:1,b:1));", "outside all brackets"),
        ("(a:1,\nb:x);", 'line 2, character 2: "x" is not a branch length'),
        ("(a:1 b:1);", "comma is missing"),
        ("(a:1,b:1);(a:1,b:1);", "one tree"),
        ("(a_b:1,'a b':1);", "twice"),
        ("(a:0,b:0);", "above 0"),
        ("('a:1,b:1);", "never closed"),
        ("#NEXUS\nbegin trees;", "NEXUS"),
        ("species,count\na,1", "starts with"),
    ],
)
def test_bad_trees(text, message):
    with pytest.raises(mppp.InputError, match=message):
        mppp.Tree(text)


def test_tree_files(tmp_path):
    (tmp_path / "tree.nwk.gz").write_bytes(gzip.compress("\ufeff(é:1,b:2);\r\n".encode()))
    assert mppp.read_tree(tmp_path / "tree.nwk.gz").tips.tolist() == ["é", "b"]
    with pytest.raises(mppp.InputError, match=r"bad\.nwk, line 1"):
        mppp.read_tree(written(tmp_path, "(a,b);", "bad.nwk"))


def test_missing_names_are_listed():
    counts = {"Abies alba": 1, "Picea abies": 2, "Pinus": 3}
    with pytest.raises(mppp.InputError, match=r'lacks 2 of the 3 .*"Picea abies", "Pinus"\. .*have "Picea abie"'):
        classical.richness(counts, tree=mppp.Tree("(Abies_alba:1,Picea_abie:1);"))
    with pytest.raises(mppp.InputError, match=r'distance matrix lacks 1 of the 3 .*"Pinus"'):
        classical.richness(counts, distances=mppp.Distances(1 - np.eye(2), ["Picea_abies", "Abies_alba"]))


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c\na,0,0.5,2\nb,0.5,0,1.25\nc,2,1.25,0",
        '"a" "b" "c"\n"a" 0 0.5 2\n"b" 0.5 0 1.25\n"c" 2 1.25 0',
        "a,b,c\n0,0.5,2\n0.5,0,1.25\n2,1.25,0",
        "x;c;a;b\na;2;0;0,5\nb;1,25;0,5;0\nc;0;2;1,25",
        ",a,b,c\na,,0.5,2\nb,,,1.25\nc,,,",
        "3\na\t0\t0.5\t2\nb\t0.5\t0\t1.25\nc\t2\t1.25\t0",
        "3\na\nb\t0.5\nc\t2\t1.25",
    ],
    ids=["csv", "write.table", "header only", "decimal comma", "upper triangle", "phylip", "lower triangle"],
)
def test_matrix_files(text, tmp_path):
    distances = mppp.read_distances(written(tmp_path, text))
    assert distances.names.tolist() == ["a", "b", "c"]
    assert distances.matrix.tolist() == MATRIX


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,b\na,0,1\nb,2,0", "symmetric"),
        (",a,b\na,0,-1\nb,-1,0", "0 or more"),
        (",a,b\na,1,0.2\nb,0.2,1", "similarities"),
        (",a,b\na,0,x\nb,1,0", "line 2.*not a number"),
        (",a,z\na,0,1\nb,1,0", "same names"),
        (",a,b,c\na,0,1,\nb,1,0,2\nc,,2,0", "missing"),
        ("0,1,2\n1,0,3\n2,3,0", "no species' names"),
        ("species,height\na,1\nb,2\nc,3", "--traits"),
    ],
)
def test_bad_matrix_files(text, message, tmp_path):
    with pytest.raises(mppp.InputError, match=message):
        mppp.read_distances(written(tmp_path, text))


@pytest.mark.parametrize("header", ["", ",", "id,"])
def test_species_may_have_numbers_for_names(header, tmp_path):
    distances = mppp.read_distances(written(tmp_path, header + "0,1,2\n0,0,0.5,2\n1,0.5,0,1.25\n2,2,1.25,0"))
    assert (distances.names.tolist(), distances.matrix.tolist()) == (["0", "1", "2"], MATRIX)


def test_columns_of_a_frame_are_matched_to_its_rows():
    frame = pd.DataFrame(MATRIX, index=list("abc"), columns=list("abc"))
    assert mppp.Distances(frame[["c", "a", "b"]]).matrix.tolist() == MATRIX


def test_gower_distances(tmp_path):
    size = pd.Categorical(["small", "large", "mid"], ["small", "mid", "large"], ordered=True)
    traits = pd.DataFrame({"height": [1, 5, None], "fruit": ["nut", "nut", "pod"], "size": size}, index=list("abc"))
    pairs = np.triu_indices(3, 1)
    assert_allclose(mppp.Distances.from_traits(traits).matrix[pairs], [2 / 3, 1.5 / 2, 1.5 / 2])
    assert_allclose(mppp.Distances.from_traits(traits, {"fruit": 3}).matrix[pairs], [2 / 5, 3.5 / 4, 3.5 / 4])
    file = written(tmp_path, "species,height,fruit\na,1,nut\nb,5,Nut\nc,NA,pod\nd,2,pod")
    assert_allclose(mppp.read_distances(file, traits=True).matrix[0], [0, 1 / 2, 1, 1.25 / 2])
    with pytest.raises(mppp.InputError, match="no trait in common"):
        mppp.Distances.from_traits(pd.DataFrame({"x": [1, None], "y": [None, 2]}))
