"""report.html: one self-contained page, every number of which comes from a generated table."""

import base64
import json
import os
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.checks.thresholds import SIGNIFICANT
from analysis.core.estimate import format_measurement

from ...results.pages import render
from ...storage.bundle import ROOT
from ...storage.files import write_text
from ..planning.figures import FIGURES
from ..steps.data import SOURCES, Study
from ..steps.table1 import grid

# The title of each row of the comparison, and the property's name in a sentence.
_PROPERTIES = {
    "excess_kurtosis": ("Excess kurtosis", "the kurtosis"),
    "tail_probability": ("Tail beyond {:+g} σ", "the tails"),
    "window_variance": ("Variance of averages over t = {:.3g}", "the variance of time averages"),
    "window_skewness": ("Skewness of averages over t = {:.3g}", "the skewness of time averages"),
    "time_asymmetry": ("Time asymmetry at t = {:.3g}", "the time asymmetry"),
    "turning_rate": ("Turning points per unit time", "the smoothness"),
}

_THERMO = {"N1": "N₁", "N2": "N₂", "pressure": "P", "potential_energy": "U/N", "temperature": "T"}
_THERMO["configurational_temperature"] = "configurational T"


def _measured(row: Any, name: str = "value") -> str:
    value, error = row[name], row["error" if name == "value" else f"{name}_error"]
    return "–" if pd.isna(value) else format_measurement(value, error, compact=True)


def _columns(table: pd.DataFrame, titles: dict[str, str]) -> list[list[str]]:
    def cell(row: Any, name: str) -> str:
        if f"{name}_error" in row or name == "value":
            return _measured(row, name)
        value = row.get(name)
        return "" if pd.isna(value) else f"{value:.3g}" if isinstance(value, float) else str(value)

    return [list(titles.values()), *([cell(row, x) for x in titles] for _, row in table.iterrows())]


def _viscosity_range(study: Study) -> list[dict[str, Any]]:
    """The viscosity at the lowest and the highest shear rate that have one."""
    rows = study.read("tables/thermo.csv").dropna(subset="viscosity")
    rows = rows.sort_values("shear_rate", key=abs)
    ends = rows.iloc[[0, -1]] if len(rows) > 1 else rows
    return [
        {"rate": row.shear_rate, "value": _measured(row, "viscosity")} for _, row in ends.iterrows()
    ]


def _comparison(table: pd.DataFrame) -> list[list[str]]:
    rows = [["Property", "MD", *SOURCES.values(), "LD(new) is"]]
    for quantity, (title, _) in _PROPERTIES.items():
        for at, group in table[table.quantity == quantity].groupby("at", dropna=False):
            sources = group.set_index("source")
            misses = (sources.value - sources.value["MD"]).abs()
            nearer = misses[["LD(ex)", "LD(sh)"]].idxmin()
            # A rough error, since MD's own scatter cancels only when both models err on one side.
            noise = SIGNIFICANT * (sources.error[["MD", nearer, "LD(new)"]] ** 2).sum() ** 0.5
            gain = misses[nearer] - misses["LD(new)"]
            word = "better" if gain > noise else "worse" if gain < -noise else "no better"
            if word == "better" and abs(sources.difference_in_errors["LD(new)"]) > SIGNIFICANT:
                word = "nearer, but wrong"
            shown = [_marked(row) for _, row in sources.iterrows()]
            rows.append([title.format(at), *shown, word])
    return rows


def _still_missed(table: pd.DataFrame) -> list[str]:
    """The kinds of property in which LD(new) is more than three errors from MD."""
    missed = table[(table.source == "LD(new)") & (table.difference_in_errors.abs() > SIGNIFICANT)]
    names = {x: f"the {x}" for x in ("mean", "variance", "skewness")}
    names |= {quantity: name for quantity, (_, name) in _PROPERTIES.items()}
    return [name for quantity, name in names.items() if quantity in set(missed.quantity)]


def _extended_summary(study: Study) -> list[dict[str, Any]]:
    summaries = []
    for rate, rows in study.read("tables/orders.csv").groupby("shear_rate", sort=False):
        paper, chosen = rows.iloc[0], rows[rows.chosen].iloc[0]
        summaries.append(
            {"rate": f"{rate:g}", "poles": chosen.poles, "zeros": chosen.zeros}
            | {"before": f"{paper.misfit:.2g}", "after": f"{chosen.misfit:.2g}"}
            | {"noise": f"{chosen.halves_apart:.2g}", "up_to": f"{chosen.up_to:.3g}"}
        )
    return summaries


def _tables(study: Study) -> dict[str, list[list[str]]]:
    rate = {"shear_rate": "γ"}
    orders, parameters = study.read("tables/orders.csv"), study.read("tables/parameters.csv")
    orders["chosen"] = orders.chosen.map({True: "chosen", False: ""})
    extended = orders.dropna(subset="viscosity").rename(
        columns={"viscosity": "value", "viscosity_error": "error"}
    )
    viscosity = pd.concat(
        [study.read("tables/viscosity.csv"), extended.assign(method="extended model")]
    )
    windows, thermo = study.read("tables/windows.csv"), study.read("tables/thermo.csv")
    measured = {name: x for name, x in _THERMO.items() if name in thermo.dropna(axis=1, how="all")}
    return {
        "table1": grid(study.read("table1.csv")),
        "thermo": _columns(thermo, rate | {"viscosity": "viscosity"} | measured),
        "cumulants": _columns(
            study.read("tables/cumulants.csv"),
            rate
            | {"mean": "mean", "variance": "variance", "skewness": "skewness"}
            | {"excess_kurtosis": "excess kurtosis", "chi": "χ", "k": "k", "viscosity": "−⟨P⟩/γ"},
        ),
        "responses": _columns(
            parameters,
            rate | {"window": "fitted up to", "a": "a", "b": "b", "misfit": "largest misfit"},
        ),
        "forces": _columns(
            parameters[parameters.shear_rate != 0],
            rate
            | {"A": "A"}
            | {
                f"{x}_{noise}": f"{x.replace('tau', 'τ')} ({noise})"
                for noise in ("ex", "sh")
                for x in ("B", "tau", "F")
            },
        ),
        "windows": _columns(
            windows[windows.shear_rate == 0], {"window": "fitted up to", "a": "a", "b": "b"}
        ),
        "viscosity": _columns(
            viscosity,
            {"method": "Method", "value": f"viscosity at rest ({viscosity.unit.iloc[0]})"},
        ),
        "orders": _columns(
            orders,
            rate
            | {
                "poles": "poles",
                "zeros": "zeros",
                "score": "score",
                "misfit": "held-out misfit",
                "chosen": "",
            },
        ),
        "left_out": _columns(
            study.read("tables/left_out.csv"),
            rate | {"quantity": "", "measured": "MD", "predicted": "from the other rates"},
        ),
        "comparison": _comparison(study.read("tables/comparison.csv")),
    }


def _doubted(study: Study) -> dict[str, str]:
    """The reasons against each viscosity that is not trusted."""
    rest, rows = study.read("tables/viscosity.csv"), study.read("tables/cumulants.csv")
    reasons = {"at rest": rest.warning[0]}
    reasons |= {f"at γ = {row.shear_rate:g}": row.get("doubts") for _, row in rows.iterrows()}
    return {where: why for where, why in reasons.items() if isinstance(why, str)}


def _checklist(by_rate: dict[str, list[dict[str, str]]]) -> list[list[str]]:
    rows = [
        [checks[0]["name"], *(check["status"] for check in checks)]
        for checks in zip(*by_rate.values(), strict=True)
    ]
    return [["Check", *(f"γ = {rate}" for rate in by_rate)], *rows]


def _further(study: Study) -> tuple[list[str], dict[str, list[list[str]]]]:
    """The figures and tables that only some settings make."""
    figures, tables = [], {}
    if study.has_channels:
        figures.append("channels")
        found = study.read("tables/channels.csv")
        sources = list(found.source.unique())
        tables["channels"] = [["Property", "MD, held out", *sources[1:]]]
        titles = {name: title for name, (title, _) in _PROPERTIES.items()}
        titles |= {"misfit": "Largest misfit of C(t)", "channels": "Channels"}
        for (quantity, at), rows in found.groupby(["quantity", "at"], dropna=False, sort=False):
            shown = {row.source: _marked(row) for _, row in rows.iterrows()}
            title = titles.get(quantity, quantity.capitalize()).format(at)
            tables["channels"].append([title, *(shown.get(source, "") for source in sources)])
    if study.has_startups:
        figures.append("startup")
        titles = {"shear_rate": "γ", "viscosity": "η by TTCF", "direct_viscosity": "η directly"}
        titles |= {"time": "t", "exponential_excess": "⟨exp(−Ω)⟩ − 1", "slope": "slope"}
        starts, steady = study.read("tables/startup.csv"), study.read("tables/relation.csv")
        tables["startup"] = _columns(
            starts,
            titles | {"theorem": "theorem", "doubts": "doubts", "not_checked": "not checked"},
        )
        models = {name: name for name in steady if name.startswith("LD")}
        titles = {"shear_rate": "γ", "time": "averaging time", "slope": "MD", **models, "note": ""}
        tables["relation"] = _columns(steady, titles)
    if study.others:
        figures.append("states")
        scaling = study.read("scaling.csv").rename(columns={"exponent": "value"})
        titles = {"quantity": "", "shear_rate": "γ", "sizes": "N", "expected": "expected"}
        tables["scaling"] = _columns(
            scaling, titles | {"value": "power of N", "verdict": "verdict"}
        )
        folders = {str(study.folder): study.name} | study.others
        claims = [pd.read_csv(Path(folder, "claims.csv")) for folder in folders]
        tables["standings"] = [["Claim", *(f"state {k + 1}" for k in range(len(claims)))]]
        for index, claim in enumerate(claims[0].claim):
            both = (f"{x.verdict[index]} / {x.at_papers_precision[index]}" for x in claims)
            tables["standings"].append(
                [
                    claim,
                    *(x.replace("not applicable", "–").replace("not resolved", "?") for x in both),
                ]
            )
    return figures, tables


def _marked(row: Any) -> str:
    return _measured(row) + (" ✗" if abs(row.difference_in_errors) > SIGNIFICANT else "")


def _other_state(study: Study, folder: str, name: str) -> dict[str, Any]:
    table = pd.read_csv(Path(folder, "table1.csv"))
    return {
        "name": name,
        "link": Path(os.path.relpath(folder, study.folder), "report.html").as_posix(),
        "statistics": [_measured(row) for _, row in table[table.source == "MD"].iterrows()],
    }


def run(study: Study) -> None:
    states = {str(study.folder): study.name} | study.others if study.others else {}
    claims, (figures, tables) = study.read("claims.csv"), _further(study)
    diagnostics = json.loads((study.folder / "diagnostics.json").read_text(encoding="utf-8"))
    fallbacks = {label: study.model(name)["fallback"] for name, label in SOURCES.items()}
    apart = study.read("table1.csv").difference_in_errors.dropna().abs()
    page = render(
        "study",
        manifest=study.job,
        farthest=f"{apart.max():.1f}" if len(apart) else None,
        viscosities=_viscosity_range(study),
        viscosity_unit=study.read("tables/viscosity.csv").unit.fillna("").iloc[0],
        claims=[dict(row.fillna("")) | {"ours": _measured(row)} for _, row in claims.iterrows()],
        extended=_extended_summary(study),
        missed=_still_missed(study.read("tables/comparison.csv")),
        gaussian=[label for label, why in fallbacks.items() if why],
        why_no_law=study.model("law").get("why_no_law"),
        tables=_tables(study) | tables,
        images={
            name: base64.b64encode((study.folder / "figures" / f"{name}.png").read_bytes()).decode()
            for name in (*FIGURES, *figures)
        },
        captions={
            name: (ROOT / "workflow/captions" / f"{name}.rst").read_text(encoding="utf-8")
            for name in (*FIGURES, *figures)
        },
        marks=study.read("tables/cumulants.csv").dropna(subset="note").to_dict("records"),
        doubted=_doubted(study),
        checklist=_checklist(diagnostics.get("checks", {})),
        facts=diagnostics.get("facts", {}),
        warnings=diagnostics["warnings"]
        + [f"{label} has Gaussian noise only: {why}" for label, why in fallbacks.items() if why],
        sources=diagnostics["sources"],
        states=[_other_state(study, *state) for state in states.items()],
        settings=study.settings,
    )
    write_text(study.folder / "report.html", page)
