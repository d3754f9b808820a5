"""A paragraph of methods, from what the runs of a table really were."""

from typing import Any

import numpy as np

from .. import __version__

_THERMOSTATS = {
    "nose-hoover": "a Nosé-Hoover thermostat",
    "isokinetic": "a Gaussian isokinetic thermostat",
    "configurational": "a configurational thermostat",
}
_POTENTIALS = {
    "lj": "the Lennard-Jones potential",
    "wca": "the Weeks-Chandler-Andersen potential",
    "kob-andersen": "the potentials of the Kob-Andersen mixture",
}
_SHIFTS = {
    "shifted": " and shifted to zero there",
    "force-shifted": " and shifted so that it and its force vanish there",
}
_METHODS = {
    "Green-Kubo": "The viscosity at rest is the Green-Kubo integral of the autocorrelation of the "
    "shear stress, estimated from its spectrum at low frequencies.",
    "weak shear": "The viscosity at rest was extrapolated from steady shear at two or more low "
    "rates along Carreau's law, and its error includes the uncertainty of that step. The runs "
    "stated here are those at the lowest rate.",
    "steady shear": "At the shear rate γ, the viscosity is −⟨P_yx⟩/γ, where P is the pressure "
    "tensor. The normal stress differences are N1 = P_yy − P_xx and N2 = P_zz − P_yy.",
    "oscillatory shear": "The moduli G′ and G″ are the first harmonic of the stress under the "
    "strain γ₀ sin ωt, fitted by least squares.",
}


def span(values: Any, form: str = ",.6g") -> str:
    """Give one number, or the two ends of their range."""
    return " to ".join(dict.fromkeys(f"{x:{form}}" for x in (np.min(values), np.max(values))))


def _potential(runs: Any) -> str:
    names = runs.potential.dropna().unique()
    if len(names) != 1 or len(names[0]) > 80 or runs["shift"].nunique() > 1:
        return "the pair potentials of the model above"
    text = _POTENTIALS.get(name := names[0].lower(), f"the pair potential {names[0]}")
    if name == "wca" or runs.cutoff.isna().any():
        return text
    cutoffs = span(runs.cutoff, ".4g")
    if runs.species.max() > 1:
        text += f", with the longest cut-off of any pair at {cutoffs} σ"
    else:
        text += f", cut off at {cutoffs} σ"
    return text + _SHIFTS.get(runs["shift"].iloc[0], "")


def _state(runs: Any, units: dict[str, str]) -> str:
    fixed = ["temperature", *("pressure" if x else "density" for x in set(runs.at_pressure))]
    return " and ".join(
        f"the {x} {span(runs[x].dropna(), '.4g')} {units.get(x, '')}".rstrip() for x in fixed
    )


def methods_text(makings: Any, units: dict[str, str], has_linear: bool) -> str:
    """`makings` has a row for each point, as `Table.makings` gives it."""
    if (runs := makings.dropna(subset=["dt", "particles", "shortest"])).empty:
        return "No point has a run to describe."
    methods = set(runs.method)
    box = " or ".join({2: "square", 3: "cubic"}[x] for x in sorted(set(runs.dimensions)))
    thermostats = " or ".join(_THERMOSTATS[x] for x in sorted(set(runs.thermostat)))
    steps = span([runs.shortest.min(), runs.longest.max()], ",.0f")
    sentences = [
        f"We simulated {span(runs.particles)} particles at {_state(runs, units)}, in a periodic "
        f"{box} box, by molecular dynamics with shear-langevin {__version__}.",
        f"They interact by {_potential(runs)}. The temperature was held by {thermostats}.",
    ]
    if isinstance(runs.sigma.iloc[0], str):
        sentences.append("Unlike pairs follow Lorentz and Berthelot's rule, unless listed above.")
    if methods != {"Green-Kubo"}:
        sentences.append(
            "The shear was imposed by the SLLOD equations of motion, with Lees-Edwards boundaries."
        )
    sentences.append(
        f"In units of σ√(m/ε), the time step was {span(runs.dt, '.2g')}. Each point had "
        f"{span(runs.replicas)} independent run{'s' * int(runs.replicas.max() > 1)} of {steps} "
        f"steps, after {span(runs.equilibration_steps, ',.0f')} steps of equilibration."
    )
    if methods >= {"Green-Kubo", "weak shear"}:
        sentences.append("Each state took the quicker of the following two routes.")
    sentences += [text for name, text in _METHODS.items() if name in methods]
    if has_linear:
        sentences.append("The linear moduli come from the stress autocorrelation at rest.")
    if runs.at_pressure.any():
        sentences.append(
            "The density that has the given pressure was found from separate runs, and its "
            "uncertainty is included in that of the results."
        )
    if runs.has_tail.any():
        sentences.append("The pressure includes the potential's tail beyond the cut-off.")
    if units:
        sentences.append("Results were converted to physical units with the σ, ε and mass above.")
    return " ".join([*sentences, "Errors are standard errors, and allow for correlations in time."])
