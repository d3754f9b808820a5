"""The report's sentences follow the data. test_workflow.py checks its numbers."""

import pytest

from shear_langevin.results.pages import render
from shear_langevin.study.planning.figures import FIGURES

TABLES = ["table1", "thermo", "cumulants", "viscosity", "responses", "windows", "forces", "orders"]
TABLES += ["comparison", "channels", "startup", "relation", "standings", "scaling"]
IMAGES = dict.fromkeys([*FIGURES, "channels", "startup", "states"], "")


def page(**changes):
    """The text of a report on external series, with every optional section."""
    fit = {"poles": 4, "zeros": 1, "before": 0.03, "after": 0.003, "noise": 0.004, "up_to": 1}
    content = {
        "manifest": {"fluid": {"units": None}, "table_rate": 0.5, "is_papers_fluid": False},
        "tables": {name: [[name], ["0"]] for name in TABLES},
        "images": IMAGES,
        "captions": IMAGES,
        "extended": [fit, fit],
        "viscosities": [{"rate": 0.5, "value": "0.71(2)"}],
        "viscosity_unit": "mPa s",
        "states": [{"name": "other", "link": "report.html", "statistics": ["1"]}],
        "checklist": [["Check"]],
        "farthest": None,
        "why_no_law": "there are too few rates",
        "settings": "",
    }
    content |= {
        name: [] for name in ("claims", "missed", "gaussian", "marks", "warnings", "sources")
    }
    content |= {"doubted": {}, "facts": {}}
    return " ".join(render("study", **content | changes).split())


@pytest.mark.parametrize("gaussian", [[], ["LD(new)"], ["LD(ex)", "LD(sh)"]])
def test_noise_is_called_gaussian_exactly_where_it_fell_back(gaussian):
    text, is_plain = page(gaussian=gaussian), "LD(new)" in gaussian
    assert ("matches four cumulants" in text) != is_plain
    assert ("its noise is Gaussian" in text) == is_plain
    assert ("stands in for it in LD(ex) and LD(sh)" in text) == ("LD(ex)" in gaussian)


def test_another_fluid_leads_with_its_viscosity_and_the_doubts():
    summary, first_section, *_ = page(doubted={"at rest": "too short"}).split("<h2")
    assert "The viscosity is 0.71(2) at the shear rate γ = 0.5, in mPa s." in summary
    assert "not trusted at rest" in summary
    assert "None" not in summary
    assert first_section.startswith(">The flow curve")
