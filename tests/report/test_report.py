import base64
import io
import json
import re
import shutil
import subprocess
from urllib.parse import unquote

import pandas as pd
import pytest

from tests import shared

NAME = '<img src=x onerror="document.title=1">$\\frac$ & </td>'


@pytest.fixture
def survey(tmp_path):
    counts = [(1, 3), (1, 1), (2, 1), (1, 0), (5, 2), (9, 1), (3, 14), (30, 2), (2, 6)]
    rows = "".join(f"species {i}\t{a}\t{b}\n" for i, (a, b) in enumerate(counts))
    (tmp_path / "sites.tsv").write_text(f"species\t{NAME}\tplain\n{rows}")
    return tmp_path / "sites.tsv"


def test_the_page_is_complete_and_needs_nothing_else(run, tmp_path):
    assert run("analyze", "--example", "bird", "--seed", 7, "--report", tmp_path / "r.html").status == 0
    page = (tmp_path / "r.html").read_text()
    assert re.findall("<h2>(.*)</h2>", page) == [
        "What was seen",
        "Diversity",
        "Forecast",
        "Caveats",
        "Support",
        "Methods",
    ]
    assert "seed 7" in page and "mppp 0." in page and not re.search(r'(src|href)="(?!data:)', page)


def in_a_browser(folder, script):
    """What a script gives in Chromium, as a function of the `page` r.html in a frame 900 pixels wide."""
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None:
        pytest.skip("Chromium is not installed")
    (folder / "probe.html").write_text(f"""<script>function probe(page) {{ {script} }}</script>
      <iframe src="r.html" width="900" onload="
        document.body.textContent = encodeURIComponent(JSON.stringify(probe(this.contentDocument)))"></iframe>""")
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--allow-file-access-from-files", "--dump-dom"]
    flags += ["--disable-background-networking", f"--user-data-dir={folder / 'profile'}"]
    shown = subprocess.run(
        [browser, *flags, (folder / "probe.html").as_uri()], capture_output=True, text=True, timeout=120
    )
    return json.loads(unquote(re.search("<body>(.*)</body>", shown.stdout, re.DOTALL)[1]))


FIGURES = "[...page.images].filter(each => each.naturalWidth > 500).length"


@pytest.mark.parametrize("chosen", [(), ("--sample", NAME)])
def test_a_browser_shows_figures_and_keeps_names_as_text(run, survey, tmp_path, chosen):
    assert run("analyze", survey, *chosen, "--report", tmp_path / "r.html").status == 0
    images, drawn, width, text = in_a_browser(
        tmp_path, f"return [page.images.length, {FIGURES}, page.documentElement.scrollWidth, page.body.innerText]"
    )
    assert images == drawn == (4 if chosen else 3) and width <= 900 and NAME in text


def check_the_table_in_a_browser(folder, samples, figures):
    drawn, overflow, ascending, descending, link = in_a_browser(
        folder,
        f"""const table = [...page.querySelectorAll("table.sortable")].at(-2);
        const column = [...table.tHead.rows[0].cells].findIndex(cell => cell.textContent === "size");
        const sorted = () => {{
          table.tHead.rows[0].cells[column].firstChild.click();
          return [...table.tBodies[0].rows].map(row => Number(row.cells[column].textContent.replaceAll(",", "")));
        }};
        const overflow = [...page.querySelectorAll(".wide")].some(each => each.scrollWidth > each.clientWidth);
        return [{FIGURES}, overflow, sorted(), sorted(), [...page.querySelectorAll("a[download]")].at(-2).href]""",
    )
    saved = pd.read_csv(io.BytesIO(base64.b64decode(link.partition(",")[2])))
    assert (drawn, overflow, len(saved)) == (figures, False, samples)
    assert ascending == descending[::-1] == sorted(saved["size"])


def test_the_table_of_three_samples_fits_sorts_and_saves(run, tmp_path):
    run("analyze", shared.path("data/surveys/three_assemblages.csv"), "--report", tmp_path / "r.html")
    check_the_table_in_a_browser(tmp_path, 3, 4)


@pytest.mark.slow
def test_the_study_of_the_lake(run, tmp_path):
    files = [shared.path(f"data/surveys/lake_{name}.csv") for name in ("otus", "metadata")]
    result = run("analyze", files[0], "--covariates", files[1], "--by", "Period", "--report", tmp_path / "r.html")
    assert "Samples with Period Spring, against those with Fall, have 0.77 times the richness" in result.out
    check_the_table_in_a_browser(tmp_path, 143, 6)


def test_output_never_replaces_the_input(run, survey):
    before = survey.read_text()
    result = run("analyze", survey, "--report", survey)
    assert result.status == 2 and survey.read_text() == before and list(survey.parent.iterdir()) == [survey]
