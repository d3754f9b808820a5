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
_METHODS = {
    "Green-Kubo": "The viscosity at rest is the Green-Kubo integral of the autocorrelation of the "
    "shear stress, estimated from its spectrum at low frequencies.",
    "weak shear": "The viscosity at rest was extrapolated from steady shear at two or more low "
    "rates along Carreau's law, and its error includes the uncertainty of that step.",
    "steady shear": "At the shear rate γ, the viscosity is −⟨P_yx⟩/γ, where P is the pressure "
    "tensor.",
    "oscillatory shear": "The moduli G′ and G″ are the first harmonic of the stress under the "
    "strain γ₀ sin ωt, fitted by least squares.",
}


def span(values: Any, form: str = ",.6g") -> str:
    """Give one number, or the two ends of their range."""
    return " to ".join(dict.fromkeys(f"{x:{form}}" for x in (np.min(values), np.max(values))))


def _potential(runs: Any) -> str:
    names = runs.potential.dropna().unique()
    if len(names) != 1 or len(names[0]) > 80:
        return "the pair potentials of the model above"
    return _POTENTIALS.get(names[0].lower(), f"the pair potential {names[0]}")


def methods_text(makings: Any, error: float, is_physical: bool) -> str:
    """`makings` has a row for each point, as `Table.makings` gives it."""
    if (runs := makings.dropna(subset=["dt", "particles"])).empty:
        return "No point has been simulated yet."
    methods, cutoffs = set(runs.method), runs.cutoff.dropna()
    box = " or ".join({2: "square", 3: "cubic"}[x] for x in sorted(set(runs.dimensions)))
    cut = f", cut off at {span(cutoffs, '.4g')} σ" if len(cutoffs) else ""
    thermostats = " or ".join(_THERMOSTATS[x] for x in sorted(set(runs.thermostat)))
    sentences = [
        f"We simulated {span(runs.particles)} particles in a periodic {box} box by molecular "
        f"dynamics, with shear-langevin {__version__}. They interact by {_potential(runs)}{cut}.",
        f"The temperature was held by {thermostats}.",
    ]
    if methods != {"Green-Kubo"}:
        sentences.append(
            "The shear was imposed by the SLLOD equations of motion, with Lees-Edwards boundaries."
        )
    sentences.append(
        f"In units of τ = σ√(m/ε), the time step was {span(runs.dt, '.2g')}. Each point had "
        f"{span(runs.replicas)} independent run{'s' * int(runs.replicas.max() > 1)}, of "
        f"{span(runs.steps, ',.0f')} steps after {span(runs.equilibration_steps, ',.0f')} steps of "
        "equilibration"
        + ", at its lowest rate if it is from weak shear" * ("weak shear" in methods)
        + "."
    )
    sentences += [text for name, text in _METHODS.items() if name in methods]
    if len(methods & {"Green-Kubo", "weak shear"}) > 1:
        sentences.append("Each state took the quicker of these two routes.")
    if runs.at_pressure.any():
        sentences.append(
            "Where a pressure is given, the density was found from separate runs, and its "
            "uncertainty is included in the viscosity's."
        )
    if runs.has_tail.any():
        sentences.append("The bulk pressure includes the potential's tail beyond the cut-off.")
    if is_physical:
        sentences.append("Results were converted to physical units with the σ, ε and mass above.")
    sentences.append(
        "Errors are one standard error and allow for correlations in time. The runs were planned "
        f"for a relative error of {100 * error:.3g}%."
    )
    return " ".join(sentences)
