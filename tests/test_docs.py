import re

import pytest

from shear_langevin.study.bundle import ROOT


@pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")
def test_api_page_runs_and_its_model_reproduces_the_md(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in re.findall(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text(), re.DOTALL):
        exec(code, names)
    simulated = names["series"].statistics["mean"]
    assert abs(simulated.value - names["sheared"].cumulants.value[0]) < 4 * simulated.error


def test_links_lead_somewhere():
    pages = [ROOT / "README.md", ROOT / "config/README.md", *ROOT.glob("docs/*.md")]
    links = [
        (page, x) for page in pages for x in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())
    ]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []
