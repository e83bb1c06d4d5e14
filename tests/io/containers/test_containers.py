"""Encodings, archives, workbooks and BIOM files, and the limits on each."""

import bz2
import gzip
import io
import json
import lzma
import zipfile
from xml.sax.saxutils import escape

import h5py
import pytest

import mppp
from mppp.io import limits

ROWS = [["species", "Forêt", "Étang"], ["Parus major", 12, 3], ["Pica pica", 5, None]]
TEXT = "species,Forêt,Étang\nParus major,12,3\nPica pica,5,0\n"
SITES = {"Forêt": {"Parus major": 12, "Pica pica": 5}, "Étang": {"Parus major": 3}}


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def xlsx(**sheets):
    """A cell is a text, a number, None, or the bytes of its XML."""

    def cell(place, value):
        if isinstance(value, bytes):
            return value.decode()
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        return "" if value is None else f'<c r="{place}"><v>{value}</v></c>'

    files, entries, links = {}, "", ""
    for number, (name, rows) in enumerate(sheets.items(), 1):
        lines = (
            "".join(cell(f"{'ABCDE'[c]}{r}", value) for c, value in enumerate(row)) for r, row in enumerate(rows, 1)
        )
        data = "".join(f'<row r="{r}">{line}</row>' for r, line in enumerate(lines, 1))
        files[f"xl/worksheets/s{number}.xml"] = f"<worksheet><sheetData>{data}</sheetData></worksheet>"
        entries += f'<sheet name="{name}" sheetId="{number}" r:id="r{number}"/>'
        links += f'<Relationship Id="r{number}" Type="{SCHEMA}/worksheet" Target="worksheets/s{number}.xml"/>'
    files["_rels/.rels"] = (
        f'<Relationships><Relationship Id="r" Type="{SCHEMA}/officeDocument" Target="xl/workbook.xml"/></Relationships>'
    )
    files["xl/workbook.xml"] = f'<workbook xmlns:r="{SCHEMA}"><sheets>{entries}</sheets></workbook>'
    return zipped(files | {"xl/_rels/workbook.xml.rels": f"<Relationships>{links}</Relationships>"})


SCHEMA = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def ods(rows, repeated=1):
    def cell(value):
        if isinstance(value, bytes):
            return value.decode()
        kind = "string" if isinstance(value, str) else "float"
        attributes = (
            "" if value is None else f' office:value-type="{kind}"' + f' office:value="{value}"' * (kind == "float")
        )
        return f"<table:table-cell{attributes}><text:p>{value or ''}</text:p></table:table-cell>"

    start = f'<table:table-row table:number-rows-repeated="{repeated}">'
    body = "".join(f"{start}{''.join(map(cell, row))}</table:table-row>" for row in rows)
    table = f'<office:document-content><table:table table:name="Birds">{body}</table:table></office:document-content>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest:manifest/>", "content.xml": table})


def biom_hdf5(data=(12.0, 5.0, 3.0), indices=(0, 1, 0)):
    content = io.BytesIO()
    with h5py.File(content, "w") as store:
        store["sample/ids"], store["observation/ids"] = list(SITES), list(SITES["Forêt"])
        for part, values in {"data": data, "indices": indices, "indptr": (0, 2, 3)}.items():
            store[f"sample/matrix/{part}"] = values
    return content.getvalue()


def biom_json(kind, data, **style):
    axes = {"rows": SITES["Forêt"], "columns": SITES}
    document = {axis: [{"id": name, "metadata": None} for name in names] for axis, names in axes.items()}
    return json.dumps(document | {"matrix_type": kind, "data": data, "shape": [2, 2]}, **style).encode()


CONTAINERS = {
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "old Mac": TEXT.replace("\n", "\r").encode("mac_roman"),
    "one stray byte": TEXT.encode().replace("ê".encode(), b"\xea"),
    "Markdown": "| species | Forêt | Étang |\n|---|--:|--:|\n| Parus major | 12 | 3 |\n| Pica pica | 5 | 0 |".encode(),
    "gzip": gzip.compress(TEXT.encode("utf-16")),
    "bzip2": bz2.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode()),
    "zip": zipped({"readme.pdf": "", "data/birds.csv": TEXT, "__MACOSX/._birds.csv": ""}),
    "Darwin Core archive": zipped({"occurrence.txt": TEXT, "citations.txt": "", "meta.xml": ""}),
    "xlsx": xlsx(Birds=ROWS),
    "xlsx, offset": xlsx(Birds=[[], [None, "Birds"], [], *([None, *row] for row in ROWS)]),
    "xlsx, with remarks": xlsx(Notes=[["Counted by ear"], ["Year", 2024]], Birds=ROWS, Empty=[]),
    "ods": ods(ROWS),
    "BIOM 2": biom_hdf5(),
    "BIOM 2, gzip": gzip.compress(biom_hdf5()),
    "QIIME 2": zipped({"uuid/data/feature-table.biom": biom_hdf5(), "uuid/provenance/metadata.tsv": ""}),
    "BIOM 1, sparse": biom_json("sparse", [[0, 0, 12.0], [0, 1, 3.0], [1, 0, 5.0]]),
    "BIOM 1, UTF-16": biom_json("dense", [[12, 3], [5, 0]]).decode().encode("utf-16"),
    "BIOM 1, dense": biom_json("dense", [[12, 3], [5, 0]], indent=2),
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_the_content_decides_not_the_suffix(reading, contents, kind):
    assert contents(reading(CONTAINERS[kind], "data").data) == SITES
    assert contents(mppp.read(io.BytesIO(CONTAINERS[kind]))) == SITES


def test_an_open_text_file_stays_open(contents):
    file = io.StringIO(TEXT)
    assert contents(mppp.read(file)) == SITES
    assert not file.closed


@pytest.mark.parametrize(
    ("encoding", "sites"),
    [
        ("cp1250", ["Łąka", "Puszcza Białowieska"]),
        ("cp1251", ["Берёзовая роща", "Сосновый лес у реки"]),
        ("cp932", ["ブナの森林", "川のそばの草原"]),
    ],
)
def test_code_pages(reading, encoding, sites):
    content = f"species;{';'.join(sites)}\nParus major;1;2".encode(encoding)
    found = reading(content)
    assert list(found.data.names) == sites
    assert any("--encoding" in note for note in found.notes)
    assert list(reading(content, encoding=encoding).data.names) == sites


def test_a_legacy_letter_far_down_the_file(reading):
    text = "species,count\n" + "".join(f"sp{index}{'x' * 500},2\n" for index in range(2500)) + "Mésange,1\n"
    assert reading(text.encode("cp1252")).data.labels[-1] == "Mésange"


@pytest.mark.parametrize(
    ("content", "chosen"),
    [(xlsx(May=[["a", 1], ["b", 2]], June=ROWS), "june"), (zipped({"may.csv": "1", "june.csv": TEXT}), "june.csv")],
    ids=["xlsx", "zip"],
)
def test_one_of_several_tables_is_chosen_by_name(reading, contents, content, chosen):
    with pytest.raises(mppp.InputError, match="--sheet"):
        reading(content)
    assert contents(reading(content, sheet=chosen).data) == SITES


FAULTS = {
    'row 4, column "Forêt": "#DIV/0!" is not': xlsx(
        B=[*ROWS, ["a", b'<c r="B4" t="e"><f>1/0</f><v>#DIV/0!</v></c>', 1]]
    ),
    "UNCOMPUTED FORMULA": xlsx(B=[*ROWS, ["a", b'<c r="B4"><f>1+1</f><v/></c>', 1]]),
    "1.317 is not a count": xlsx(B=[*ROWS, ["a", 1.317, 1]]),
    "row 4, column 2: a formula gives an error": ods([*ROWS, ["a", b'<table:table-cell calcext:value-type="error"/>']]),
    "cells in a sheet": xlsx(B=[*ROWS, [b'<c r="XFD1048576"><v>1</v></c>']]),
    "50,000,000 cells": ods(ROWS, repeated=10**8),
    "cut short": gzip.compress(TEXT.encode())[:-12],
    "damaged": xlsx(B=ROWS)[:-30],
    "cannot be read as a workbook": b"\xd0\xcf\x11\xe0" + bytes(600),
    'sample "Forêt", species "Pica pica": 0.5 is not a count': biom_hdf5(data=(1, 0.5, 1)),
    "not a sound BIOM table": biom_hdf5(indices=(0, 7, 0)),
    "not a BIOM table": biom_json("sparse", [[0, 9, 1]]),
    "its matrix_type is 'Sparse'": biom_json("Sparse", [[1, 0], [0, 1]]),
    "not in UTF-8": biom_json("dense", [[1, 0], [0, 1]], ensure_ascii=False).decode().encode("cp1252"),
    "not text": bytes(range(256)) * 4,
}


@pytest.mark.parametrize("words", FAULTS)
def test_faults_are_named(reading, words):
    with pytest.raises(mppp.InputError, match=words):
        reading(FAULTS[words])


@pytest.mark.parametrize("pack", [lambda data: gzip.compress(data) * 5000, lambda data: zipped({"a.csv": data * 5})])
def test_a_compression_bomb_is_refused(reading, pack):
    with pytest.raises(mppp.InputError, match="compression bomb"):
        reading(pack(b"1\n" * 2**22))


@pytest.mark.parametrize(
    ("limit", "words"),
    [("BYTES", "bytes"), ("ROWS", "lines"), ("COLUMNS", "columns"), ("COUNTS", "counts"), ("NAMES", "different")],
)
def test_limits(reading, monkeypatch, limit, words):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(mppp.InputError, match=f"more than 1 {words}.*limit"):
        reading(TEXT)
