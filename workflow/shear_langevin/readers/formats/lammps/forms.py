"""The forms of LAMMPS's commands that are known to leave a viscosity alone. No other one passes.

A form is a pattern for the whole command. In it, # stands for a number and @ for any one word.
benchmarks/lammps_forms.py runs those that act on the atoms.
"""

import re

_YES_NO = "(yes|no|on|off|true|false|1|0)"
_BATH = rf"temp # # #|tchain #|tloop #|drag #|mtk {_YES_NO}"
_PISTON = r"(iso|aniso|x|y|z) # # #|couple @|pchain #|ploop #|nreset #|fixedpoint # # #"
# These follow the manual of LAMMPS 11Feb2026, which we have not run.
_NEWER_SLLOD, _NEWER_TILT = rf"(peculiar|kick) {_YES_NO}|integrator @", "erate/rescale"


def _any_of(keywords: str) -> str:
    return f"( ({keywords}))*"


# Of a fix, from its style on. These only record, or belong to the force field.
PASSIVE_FIXES = (
    r"(ave/@|print|vector|halt|balance|store/(state|force)|property/atom|enforce2d|qeq/@|cmap"
    r"|reaxf?f?/(c/)?(bonds|species)|tune/kspace|shake)( .*)?"
)
PASSIVE_AT_REST = f"{PASSIVE_FIXES}|rattle .*"
INTEGRATORS = r"(nve|nvt|npt|nph|nvt/sllod|rigid(/@)?)( .*)?"
FRICTION = rf"(langevin|temp/csld) # # # #( (zero|tally) {_YES_NO})*"
_EITHER_WAY = [
    FRICTION,
    "nve",
    "nvt" + _any_of(_BATH),
    "nvt/sllod" + _any_of(rf"{_BATH}|psllod {_YES_NO}|{_NEWER_SLLOD}"),
    r"temp/berendsen # # #|temp/csvr # # # #",
    rf"deform # (xy|xz|yz) (erate|vel|delta|final|{_NEWER_TILT}) #"
    + _any_of(rf"remap @|units (box|lattice)|flip {_YES_NO}"),
]
FIXES_UNDER_SHEAR = "|".join(_EITHER_WAY)
FIXES_AT_REST = "|".join(
    [
        *_EITHER_WAY,
        "np[th]" + _any_of(f"{_BATH}|{_PISTON}"),
        "press/berendsen" + _any_of(f"{_PISTON}|modulus #"),
        r"rigid(/(nve|nvt|npt|nph))?(/small)? molecule"
        + _any_of(f"{_BATH}|{_PISTON}|tparam # # #"),
        r"momentum # linear # # #( rescale)?",
        r"recenter @ @ @( units @)?",
    ]
)

# These record, define or steer the script. What a fix or a compute does is judged on its own.
_INERT = (
    r"(variable|print|echo|log|label|jump|next|if|include|shell|info|timer|clear|quit|help|package"
    r"|suffix|newton|processors|comm_(style|modify)|atom_(style|modify)|balance|units|dimension"
    r"|boundary|lattice|region|group|molecule|labelmap|timestep|reset_timestep|neighbor|box"
    r"|thermo(_style|_modify)?|(un)?dump(_modify)?|restart|write_@|@_write|(un)?fix|(un)?compute"
    r"|min_(style|modify)|compute_modify|geturl|plugin|group2ndx|ndx2group)( .*)?"
)
# These change the state or the model once, which does no harm before the run that is measured.
PREPARING = (
    r"(create_@|read_@|delete_@|replicate|velocity|mass|set|displace_atoms|change_box|minimize"
    r"|reset_(atoms|atom_ids|mol_ids|ids)|rerun|special_bonds|dielectric|kspace_style|kim"
    r"|(pair|bond|angle|dihedral|improper)_(style|coeff))( .*)?"
)
_SETTINGS = [
    "neigh_modify"
    + _any_of(
        rf"(every|delay|one|page|binsize) #|(check|cluster) {_YES_NO}"
        r"|exclude (none|molecule/intra @)"
    ),
    "pair_modify" + _any_of(rf"(shift|tail) {_YES_NO}|mix @|(table|table/disp|tabinner) #"),
    "kspace_modify"
    + _any_of(
        r"(mesh|mesh/disp) # # #|(order|gewald|force|force/disp/@|order/disp) #"
        r"|(diff|mix/disp|overlap|minorder|collective|fftbench|cutoff/adjust) @|pressure/scalar no"
    ),
    "fix_modify @" + _any_of(r"(temp|press|energy|kick|dynamic/dof) @|virial (yes|on|true|1)"),
    r"run_style (verlet|respa .*)",
]
# A run may be interrupted only to write something.
RUN = (
    "run #"
    + _any_of(rf"upto|(start|stop) #|(pre|post) {_YES_NO}")
    + r"""( every #( NULL| ["'](print|write_@|variable) [^"]*["'])+)?"""
)
COMMANDS = "|".join([_INERT, PREPARING, *_SETTINGS, "run .*"])
# The rest of LAMMPS's commands, and those with a form that may fail.
_OTHERS = (
    r"(run|@_(style|modify)|kim_@|partition|python|mdi|message|server|hyper|prd|tad|neb(/@)?"
    r"|temper(/@)?|dynamical_matrix(/@)?|third_order(/@)?)( .*)?"
)
# Some messages start with a command's name, but state a value or put no name where one belongs.
_MESSAGES = r"@( \w+)? =.*|(fix|compute) (?!\w+ \S+ \S).*|set # OpenMP .*"

# Why some usual set-ups fail, by a pattern that the command holds.
REASONS = {
    "langevin|viscous": "adds friction, which changes the viscosity",
    "^viscosity": "is Müller-Plathe's method, which we do not analyse",
    "^accelerate/cos": "is the method of a cosine acceleration, which we do not analyse",
    "^rattle": "ignores the jump of the flow at the sheared boundary, so use fix shake",
    "wiggle": "makes the shear oscillate, and a viscosity needs a steady rate",
    r"deform .*(?<!remap) [xyz] ": "stretches the box, so the flow is no simple shear",
    r"(np[th]|press/@) .*\b(tri|xy|xz|yz) #": "lets the box tilt, which relaxes the shear stress",
    "virial": "leaves a part out of the stress",
    "^rerun": "computes the stress of stored frames, which need hold no velocities",
    "^minimize": "is a minimisation, so pick a run with --block",
    r"^run .* every": "changes the system in jumps while it runs",
}


def _pattern(form: str) -> str:
    return form.replace("#", r"[-+]?[\d.]+(?:[eE][-+]?\d+)?").replace("@", r"\S+")


def matches(form: str, command: str) -> bool:
    return bool(re.fullmatch(_pattern(form), command))


def is_command(line: str) -> bool:
    """LAMMPS stops at an unknown command, so a line that starts with none is only a message."""
    return matches(f"{_INERT}|{PREPARING}|{_OTHERS}", line) and not matches(_MESSAGES, line)


def why_not(command: str) -> str:
    reasons = (reason for sign, reason in REASONS.items() if re.search(_pattern(sign), command))
    return next(reasons, "is not known to leave a viscosity alone")
