import re
import shutil
import subprocess
from urllib.parse import unquote

import pytest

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


@pytest.mark.parametrize("chosen", [(), ("--sample", NAME)])
def test_a_browser_shows_figures_and_keeps_names_as_text(run, survey, tmp_path, chosen):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None:
        pytest.skip("Chromium is not installed")
    assert run("analyze", survey, *chosen, "--report", tmp_path / "r.html").status == 0
    probe = """<iframe src="r.html" width="900" onload="
      const page = this.contentDocument, images = [...page.images];
      document.body.textContent = [images.length, images.filter(each => each.naturalWidth > 500).length,
        page.documentElement.scrollWidth <= 900, encodeURIComponent(page.body.innerText)].join('|')"></iframe>"""
    (tmp_path / "probe.html").write_text(probe)
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--allow-file-access-from-files", "--dump-dom"]
    flags += ["--disable-background-networking", f"--user-data-dir={tmp_path / 'profile'}"]
    shown = subprocess.run(
        [browser, *flags, (tmp_path / "probe.html").as_uri()], capture_output=True, text=True, timeout=120
    )
    images, drawn, fits, text = re.search("<body>(.*)</body>", shown.stdout, re.DOTALL)[1].split("|")
    assert images == drawn == ("4" if chosen else "1") and fits == "true" and NAME in unquote(text)


def test_output_never_replaces_the_input(run, survey):
    before = survey.read_text()
    result = run("analyze", survey, "--report", survey)
    assert result.status == 2 and survey.read_text() == before and list(survey.parent.iterdir()) == [survey]
