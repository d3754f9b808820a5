"""The commands that call the function of their name, each with its help and its options.

The functions' signatures cannot be read here, since importing them would make `--help` wait for
numba and SciPy. A test holds the two to the same names and defaults.
"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import typer

import shear_langevin

from ..model.options.declaration import REQUIRED, Option
from ..model.options.jobs import is_workflow_job
from ..model.options.reading import ReadingOptions, UserFacts
from ..model.options.simulating import (
    SEED_HELP,
    FlowChoices,
    FluidOptions,
    MDOptions,
    SavingOptions,
    StartupOptions,
)
from .console import printable, progress_bar, say
from .pages import example, panel


@dataclass(frozen=True)
class Command:
    """The program's help lists it under its `topic`. One that simulates has a `progress_label`."""

    name: str
    topic: str
    help: str
    example: str
    options: list[Option]
    progress_label: str = ""

    @property
    def full_help(self) -> str:
        return "\n\n".join([self.help, *(x.help for x in self.options if x.is_argument)])

    def run(self, arguments: dict[str, Any]) -> None:
        is_json = arguments.pop("json", False)
        if more := arguments.pop("more", None):
            if not arguments["curve"]:
                raise ValueError(f"{more[0]} belongs to no option; repeat the flag for each file")
            arguments["curve"] = [*arguments["curve"], *more]
        result = self._call(arguments)
        if is_json:
            print(result.to_json().rstrip())
        elif self.name in ("md", "ld") and "accuracy" not in result.parameters:
            print(printable(result.headline))
            # The workflow summarises all replicas together, later.
            if not is_workflow_job() and result.thermo:
                print(printable(str(result.thermo)))
        else:
            print(printable(str(result)))

    def _call(self, arguments: dict[str, Any]) -> Any:
        if not self.progress_label:
            return getattr(shear_langevin, self.name)(**arguments)
        try:
            with progress_bar(self.progress_label) as progress:
                return getattr(shear_langevin, self.name)(**arguments, progress=progress)
        except KeyboardInterrupt as stop:
            say(str(stop) or "stopped")
            raise typer.Exit(getattr(stop, "exit_code", 130)) from None


SIMULATE, ANALYSE, MODEL = "Simulate a fluid", "Analyse a run", "Model the stress"
SHEARED_RUN = "md --shear-rate 1 --steps 1e6 -o sheared.h5"
RUN_AT_REST = "md --shear-rate 0 --steps 1e6 --seed 2 -o rest.h5"

FILES = Option(
    "files",
    list[Path],
    REQUIRED,
    "FILES hold the stress against time, from md, ld, LAMMPS or GROMACS, or as a "
    "table. Several files are taken as replicas, which are independent runs of "
    "one state. A LAMMPS log and the files that its fixes wrote are read as one run.",
    is_argument=True,
)
OUTPUT = Option("output", Path, REQUIRED, "Write the run to this H5MD (.h5) file.")
JSON = Option("json", bool, False, "Print the result as JSON.")
PLOT = Option("plot", Path, None, "Plot the result in this .png, .pdf or .svg file.")
CORES = Option(
    "cores", int, None, "Use this many cores, or by default all. The result does not depend on it."
)
FLUID, SAVING = FluidOptions.options(), SavingOptions.options()
READING = panel("Which part of a file to read", *ReadingOptions.options().values())
FACTS = panel(
    "The run's conditions, if the file does not state them", *UserFacts.options().values()
)
REPORTING = panel("Output", PLOT, JSON)
# A start-up needs a shear to switch on, and a thermostat.
SHEARED_FLUID = FLUID | {
    "shear_rate": replace(FLUID["shear_rate"], default=REQUIRED),
    "thermostat": replace(
        FLUID["thermostat"],
        kind=Literal["nose-hoover", "isokinetic", "configurational"],
        help="Choose nose-hoover, isokinetic (constant kinetic energy), or configurational (acts "
        "on the positions, and forms no strings at high rates).",
    ),
}
DYNAMICS = ("shear_rate", "dt", "thermostat", "thermostat_time")
DRIVES = [x for x in FLUID.values() if x.is_drive]
THE_FLUID = panel(
    "The fluid", *(x for x in FLUID.values() if x.name not in DYNAMICS and not x.is_drive)
)

COMMANDS = [
    Command(
        "md",
        SIMULATE,
        "Run molecular dynamics of a fluid at rest, or under steady or oscillatory shear.\n\n"
        "The shear is imposed by the SLLOD equations of motion with Lees-Edwards boundaries. "
        "Units are reduced, and the defaults suit a particle diameter σ, energy ε and mass "
        "near 1. The same command resumes a stopped run.",
        example("simulate the paper's fluid (the default) at shear rate 1", SHEARED_RUN),
        [
            *THE_FLUID,
            *panel("The dynamics", *(FLUID[name] for name in DYNAMICS)),
            *panel("Oscillatory shear, in place of a steady rate", *DRIVES),
            *panel("The run and what it records", *MDOptions.options().values()),
            *panel(
                "Output",
                OUTPUT,
                Option(
                    "checkpoint",
                    Path,
                    None,
                    "Put the checkpoint in this folder, and keep it after the run has finished.",
                ),
                *SAVING.values(),
            ),
        ],
        progress_label="MD",
    ),
    Command(
        "flow",
        SIMULATE,
        "Compute a flow curve: the viscosity against the shear rate.\n\n"
        "Each rate is simulated, in reduced units, until its viscosity has the error that you "
        "ask for. The normal stress differences and the pressure are given too. The highest rates "
        "are repeated in a larger box, and a formula's cut-off is chosen or tested. The same "
        "command resumes a stopped study, and reuses its runs for more rates or a smaller "
        "error.\n\n"
        "With --strain-amplitude and --frequency, it gives the moduli G′ and G″ for every "
        "combination of the two, with that error in |G*|.",
        example(
            "find the viscosity of the default fluid at three rates, to 5%",
            "flow --rates 0.5,1,2 --error 0.05 -o curve",
        ),
        [
            *panel(
                "The flow curve",
                Option(
                    "rates",
                    str,
                    None,
                    "List the shear rates, such as 0,0.1,1. At 0 the viscosity is the Green-Kubo "
                    "integral of the stress autocorrelation. Without rates, the viscosity at rest "
                    "comes from that or from weak shear, whichever is quicker.",
                ),
                Option(
                    "langevin",
                    bool,
                    False,
                    "Also run until each skewness is known to 0.01, and save a Langevin model for "
                    "all rates as law.json, which ld simulates. Without --rates, they are chosen.",
                ),
                Option(
                    "error", float, 0.02, "Aim for this relative standard error in each viscosity."
                ),
                Option(
                    "minutes",
                    float,
                    None,
                    "Stop after about this many minutes, and report the results so far.",
                ),
            ),
            *panel(
                "Oscillatory shear, in place of steady rates",
                *(
                    replace(x, kind=str, default=None, help=f"{x.help} It may be a list.")
                    for x in DRIVES
                ),
                Option(
                    "linear",
                    bool,
                    None,
                    "Add a run at rest for the linear moduli, which is the default, or not.",
                ),
            ),
            *(
                replace(x, kind=str, help=f"{x.help} A list such as 0.8,0.9 gives several states.")
                if x.name in ("density", "temperature")
                else replace(x, kind=str, help=f"{x.help} With --sigma it may have a unit: 1.2nm.")
                if x.name == "cutoff"
                else x
                for x in THE_FLUID
            ),
            *panel(
                "Several states, and real substances",
                Option(
                    "states",
                    Path,
                    None,
                    "Measure each row of this table. Its columns are options of the fluid, such as "
                    "density, pressure and temperature, names in the formula, or labels.",
                ),
                Option(
                    "pressure",
                    str,
                    None,
                    "Find the density that has this pressure at each rate. It may be a list.",
                ),
                Option(
                    "phase",
                    Literal["liquid", "vapour"],
                    None,
                    "Take the liquid or the vapour, if both have that pressure. The default is the "
                    "stable one.",
                ),
                Option(
                    "tail",
                    bool,
                    None,
                    "Mean the whole potential in bulk, or the one that is cut off. With a pressure "
                    "or physical units it is the whole one, unless you give --shift.",
                ),
                Option(
                    "sigma",
                    str,
                    None,
                    "Give σ in nm, or as in 3.4A. With --epsilon and --mass, states and results "
                    "are in K, MPa, kg/m³, 1/s and mPa s, and you must name the --potential. For "
                    "a mixture, list the species in all three, as in Ar=0.34,Kr=0.36.",
                ),
                Option("epsilon", str, None, "Give ε/k_B in K, or ε as in 0.996kJ/mol."),
                Option("mass", str, None, "Give a particle's mass in u, which is g/mol."),
                Option(
                    "composition",
                    str,
                    None,
                    "Give the mole fraction of the first of two species, or a ratio such as 1:2:1. "
                    "It may be a list.",
                ),
                Option("discard_runs", bool, False, "Keep only the result of each finished state."),
                Option(
                    "dry_run", bool, False, "Run and write nothing, and say what it would cost."
                ),
            ),
            *panel(
                "The runs",
                SHEARED_FLUID["thermostat"],
                Option("seed", int, 1, "Derive the random seeds of all runs from this one."),
                CORES,
            ),
            *panel(
                "On a cluster",
                Option(
                    "profile",
                    str,
                    None,
                    "Run each rate as a job, through this Snakemake profile: slurm, generic, or "
                    "a folder of your own. --cores and --minutes are then those of each job, and "
                    "the default is one core.",
                ),
                Option(
                    "snakemake",
                    tuple[str, ...],
                    (),
                    "SNAKEMAKE stands for Snakemake's own options, such as --jobs 20, "
                    "which may follow --profile.",
                    is_argument=True,
                ),
            ),
            *panel(
                "Chosen from a short pilot run, unless you give them",
                *FlowChoices.options().values(),
            ),
            *panel(
                "Output",
                replace(OUTPUT, help="Put the runs, table, plot and report in this folder."),
                replace(PLOT, help="Write the plot to this .png, .pdf or .svg file too."),
                JSON,
                SAVING["checkpoint_seconds"],
                replace(
                    SAVING["force"], help="Set aside the folder's runs of another fluid or seed."
                ),
            ),
        ],
        progress_label="Flow curve",
    ),
    Command(
        "thermo",
        ANALYSE,
        "Print the temperature, pressure and other averages of md runs.\n\n"
        "These include the energy, the viscosity, and the two normal stress differences, N1 = "
        "P_yy − P_xx and N2 = P_zz − P_yy. Each has a standard error.",
        example("make a run and print its averages", SHEARED_RUN, "thermo sheared.h5"),
        [
            replace(
                FILES, help="FILES are one run of md, or several independent runs of one state."
            ),
            *panel("Output", JSON),
        ],
    ),
    Command(
        "stats",
        ANALYSE,
        "Print the mean, variance, skewness and excess kurtosis of the stress.\n\n"
        "Each has a standard error that allows for correlations in time.",
        example("make a run and plot its stress", SHEARED_RUN, "stats sheared.h5 --plot stats.png"),
        [FILES, *READING, *REPORTING],
    ),
    Command(
        "fit",
        MODEL,
        "Fit a Langevin equation to the fluctuations of the shear stress.\n\n"
        "The paper's equation for the stress x is x″ + a x′ + b² x = F + A ω + B ε. Here a is "
        "the damping, b the frequency, F a constant force, ω thermal white noise, and ε the "
        "one-sided kicks that shear adds, with the spacing τ. The stress autocorrelation C(t) "
        "fixes a and b.\n\n"
        "Give both --equilibrium and --driven for the paper's method: a, b and A come from "
        "the run at rest, and B, τ and F match the mean, variance and skewness under shear. "
        "With --driven alone, A is free and the kurtosis is matched too. With --equilibrium "
        "alone, the noise is Gaussian.",
        example(
            "make a run at rest and one under shear, and fit them",
            RUN_AT_REST,
            SHEARED_RUN,
            "fit --equilibrium rest.h5 --driven sheared.h5 -o model.json",
        ),
        [
            *panel(
                "The data",
                Option(
                    "equilibrium",
                    list[Path],
                    None,
                    "Read the stress at rest from this file. Repeat the flag for independent runs.",
                ),
                Option(
                    "driven",
                    list[Path],
                    None,
                    "Read the stress under shear from this file. Repeat the flag for independent "
                    "runs.",
                ),
                Option(
                    "curve",
                    list[Path],
                    None,
                    "Fit one law for all shear rates, to the folder of a flow curve, the results "
                    "of a study, or the files that follow. ld can then simulate any rate.",
                ),
                Option(
                    "more",
                    list[Path],
                    None,
                    "MORE are further files for --curve.",
                    is_argument=True,
                ),
            ),
            *panel(
                "The model",
                Option(
                    "noise",
                    Literal["exponential", "shot", "pade", "gaussian"],
                    None,
                    "Choose the kicks: exponential (their sum over any time has a gamma "
                    "distribution), shot (jumps of exponentially distributed size at random "
                    "times), pade (between those two), or gaussian (no kicks). The default is "
                    "exponential, or gaussian without --driven.",
                ),
                Option(
                    "pade_q",
                    float,
                    0.0,
                    "Set the parameter q of the pade noise, between 0 and 1. Near 0 it is like "
                    "exponential noise, and near 1 like shot noise.",
                ),
                Option(
                    "order",
                    str,
                    "2,0",
                    "Give the orders of the highest time derivatives of the stress and of the "
                    "force, such as 4,1. These count the poles and zeros of its response. With "
                    "auto, the order is chosen on data left out of the fit.",
                ),
                Option(
                    "channels",
                    str,
                    None,
                    "Model the stress as a sum of this many independent Langevin processes, or "
                    "give auto to have the number chosen. Give only one of --equilibrium and "
                    "--driven with it.",
                ),
                Option(
                    "window",
                    float,
                    None,
                    "Fit a and b to C(t) up to this time. By default the fit ends where C(t) has "
                    "fallen to 0.05 of C(0).",
                ),
                Option(
                    "or_gaussian",
                    bool,
                    False,
                    "Fall back to Gaussian noise if no model with kicks matches the data.",
                ),
            ),
            *READING,
            *panel(
                "Output", replace(OUTPUT, help="Write the model to this JSON file."), *REPORTING
            ),
        ],
    ),
    Command(
        "ld",
        MODEL,
        "Simulate a fitted Langevin equation, to make a series of its stress.\n\n"
        "A law for all shear rates also predicts the stress under an oscillation, or under any "
        "history of the rate, such as a start-up, a reversal or a stop.",
        example(
            "fit a model to a run at rest, and simulate it",
            RUN_AT_REST,
            "fit --equilibrium rest.h5 -o gaussian.json",
            "ld gaussian.json --steps 1e6 -o ld.h5",
        ),
        [
            Option(
                "model",
                Path,
                REQUIRED,
                "MODEL is a file that fit has written. The result has the units of the fitted "
                "data.",
                is_argument=True,
            ),
            *panel(
                "For a law, from flow --langevin or fit --curve",
                Option("shear_rate", float, None, "Simulate this shear rate, of either sign."),
                *(replace(x, default=None) for x in DRIVES),
                Option(
                    "protocol",
                    Path,
                    None,
                    "Start from rest, and follow this table of time and shear_rate. Each rate "
                    "holds until the next row's time.",
                ),
                Option(
                    "compare",
                    Path,
                    None,
                    "Test the prediction against this result of startup, or this oscillating run "
                    "of md.",
                ),
                Option("particles", int, None, "Rescale the fluctuations to this many particles."),
            ),
            *panel(
                "The run",
                Option(
                    "steps", int, None, "Record this many steps, or give --samples or --duration."
                ),
                Option("samples", int, None, "Record this many samples of the stress."),
                Option("duration", float, None, "Record for this long a time."),
                Option("dt", float, None, "Set the time step. By default a safe one is chosen."),
                Option(
                    "sample_every",
                    int,
                    None,
                    "Record the stress at intervals of this many steps. By default the samples "
                    "are as far apart in time as in the fitted data.",
                ),
                Option("seed", int, 1, SEED_HELP),
                Option(
                    "scheme",
                    Literal["verlet", "verlet-footnote", "exact"],
                    None,
                    "Choose the integrator: verlet (the paper's), verlet-footnote (a variant from "
                    "its footnote), or exact (right at any time step). The default is verlet, or "
                    "exact for an equation of higher order.",
                ),
            ),
            *panel("Output", OUTPUT, PLOT, SAVING["force"]),
        ],
        progress_label="Langevin",
    ),
    Command(
        "viscosity",
        ANALYSE,
        "Compute the shear viscosity from a run at rest or under shear.\n\n"
        "At rest it is the Green-Kubo integral of the stress autocorrelation. Under shear it "
        "is −⟨P_yx⟩/γ, where P_yx is the shear component of the pressure tensor and γ is the "
        "shear rate.",
        example(
            "make a run at rest and plot its Green-Kubo integral",
            RUN_AT_REST,
            "viscosity rest.h5 --plot viscosity.png",
        ),
        [FILES, *FACTS, *READING, *REPORTING],
    ),
    Command(
        "moduli",
        ANALYSE,
        "Compute the viscoelastic moduli from a run at rest or under oscillatory shear.\n\n"
        "The relaxation modulus G(t) is the stress that remains a time t after a small step "
        "of strain, per unit strain. The storage modulus G′ and the loss modulus G″ are the "
        "elastic and viscous responses to an oscillating strain. A run at rest gives their linear "
        "values at all frequencies. An oscillating run gives them at its own amplitude and "
        "frequency, with the third harmonic and a Lissajous plot.",
        example(
            "make a run at rest and plot its moduli",
            RUN_AT_REST,
            "moduli rest.h5 --plot moduli.png",
        ),
        [FILES, *FACTS, *READING, *REPORTING],
    ),
    Command(
        "startup",
        SIMULATE,
        "Find the viscosity at low shear rates, by switching the shear on in many states at "
        "rest.\n\n"
        "This is the transient-time correlation function (TTCF) method, whose relative error "
        "does not grow as the rate falls. The runs also test the transient fluctuation "
        "theorem, which says how often the dissipation is negative. Units are reduced. The "
        "same command resumes a stopped run.",
        example(
            "take a first look (a trusted result needs more starts)",
            "startup --shear-rate 0.1 --starts 200 --steps 700 -o ttcf.h5",
        ),
        [
            *THE_FLUID,
            *panel("The dynamics", *(SHEARED_FLUID[name] for name in DYNAMICS)),
            *panel("The start-ups", *StartupOptions.options().values(), CORES),
            *panel(
                "Output",
                replace(OUTPUT, help="Write the results to this .h5 file."),
                *REPORTING,
                *SAVING.values(),
            ),
        ],
        progress_label="Start-ups",
    ),
    Command(
        "relation",
        ANALYSE,
        "Test the steady-state fluctuation relation on a sheared run.\n\n"
        "Let p(W) be the probability that the shear dissipates W, in units of k_B T, within a "
        "given time. The relation says that ln p(W)/p(−W) against W has the slope 1 at long "
        "times. The measured slopes are printed beside those of Langevin models. Negative W "
        "is common only at low shear rates.",
        example(
            "make a run at a low rate and test it",
            "md --shear-rate 0.1 --steps 1e6 -o slow.h5",
            "relation slow.h5 --plot relation.png",
        ),
        [
            FILES,
            *panel(
                "The models",
                Option(
                    "model",
                    list[Path],
                    None,
                    "Compare with the model in this file, which fit has written. The flag may be "
                    "repeated. By default a second-order equation is fitted to the run.",
                ),
            ),
            *(option for option in FACTS if option.name != "slowest_time"),
            replace(
                READING[0], help="Read the stress from the column of this name or number, from 1."
            ),
            *(option for option in READING if option.name not in ("column", "tensor")),
            *REPORTING,
        ],
    ),
    Command(
        "export",
        ANALYSE,
        "Write a run's stress as CSV, its particles as XYZ or a LAMMPS dump, or its picture.",
        example(
            "make a run and write its stress as a table",
            SHEARED_RUN,
            "export sheared.h5 -o stress.csv",
        ),
        [
            Option(
                "file",
                Path,
                REQUIRED,
                "FILE is any file that stats reads, or a result of startup. It holds frames of the "
                "particles only if md made it with --trajectory-every; for those, --skip and "
                "--stop count frames.",
                is_argument=True,
            ),
            *READING,
            *panel(
                "Output",
                replace(
                    OUTPUT,
                    help="Write to this file. Its name ends in .csv for the stress, in .xyz or "
                    ".lammpstrj for the frames, or in .png, .pdf or .svg for a picture of the last "
                    "state.",
                ),
                Option("force", bool, False, "Replace an existing file of that name."),
            ),
        ],
    ),
]
