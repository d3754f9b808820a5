"""Follow the commands that a LAMMPS log echoes, to know what holds in each of its runs."""

import copy
import math
import re
from dataclasses import dataclass, field

from ...text.rows import Dialect
from . import forms

number = Dialect().number
_BOX = re.compile(r"(?:Created )?(?:orthogonal|triclinic) box = \((.*?)\) to \((.*?)\)")
_CHANGES_VOLUME = re.compile(r"np[th]|press/|box/relax|msst|qbmsst|rigid/np[th]|tgnpt|pimd")
_LAUNCHERS = ("run", "rerun", "minimize")
_REPORTS = re.compile(r"(?ms)^(CITE-CITE|Info-Info).*?^\1[^\n]*")
_MOLECULE_TITLE = re.compile(r"(?m)^(Read molecule .*:\n).*")
_LONG_QUOTE = re.compile(r'(?s)""".*?"""')
_DEFAULT_STEPS = {"lj": 0.005, "real": 1.0, "metal": 0.001, "si": 1e-8, "cgs": 1e-8}
_DEFAULT_STEPS |= {"electron": 0.001, "micro": 2.0, "nano": 0.00045}
_MIDWAY = "the log does not begin where LAMMPS started, as after a `log` command"
_ACCELERATED = re.compile(r"/(omp|opt|gpu|intel|kk(/host|/device)?)$")


@dataclass
class Fix:
    """`spacing` is that of the lattice when the fix was made, and `temperature` its compute."""

    name: str
    group: str
    style: str
    words: list[str]
    spacing: list[float]
    temperature: str

    def __str__(self) -> str:
        return quoted(f"fix {self.name} {self.group} {self.form}")

    @property
    def form(self) -> str:
        return " ".join([self.style, *self.words])

    @property
    def is_peculiar(self) -> bool:
        """Whether the atoms' velocities are stored without the flow."""
        answer = "".join(self.after("peculiar")[:1])
        return self.style == "nvt/sllod" and answer in ("yes", "on", "true", "1")

    def after(self, keyword: str) -> list[str]:
        return self.words[self.words.index(keyword) + 1 :] if keyword in self.words else []

    @property
    def changes_volume(self) -> bool:
        # The x of `remap x` is no axis.
        stretches = re.search(r"(?<!remap) [xyz] ", " ".join(self.words))
        return bool(
            (self.style.startswith("deform") and stretches) or _CHANGES_VOLUME.match(self.style)
        )


@dataclass
class Script:
    """Definitions are lists of words. Those of computes start with group and style.

    `hidden` says why the log may not show all that is in force, and `steps` is the run's length.
    `run … every` makes runs of `piece` steps, of which `steps_left` are still to come. `unknown`
    are the commands in force that match no form, by what they set. `launch` started the run, and
    `preparation` is the last command since the run before that changed the state. `starts` counts
    how often the atoms or their velocities were made anew, and `thermo` is the steps between rows.
    """

    version: str = ""
    units: str | None = None
    time_step: float | None = None
    steps: float = 0
    steps_left: float = 0
    piece: float = math.inf
    dimension: int = 3
    is_dimension_known: bool = True
    is_periodic: bool = True
    is_dynamics: bool = True
    launch: str = ""
    preparation: str = ""
    unknown: dict[str, str] = field(default_factory=dict)
    has_molecules: bool = False
    hidden: str = _MIDWAY
    starts: int = 0
    thermo: float | None = None
    force_field: dict[str, list[str]] = field(default_factory=dict)
    has_box: bool = False
    edges: list[float] = field(default_factory=list)
    spacing: list[float] = field(default_factory=lambda: [1.0] * 3)
    groups: dict[str, int] = field(default_factory=dict)
    pair: list[str] = field(default_factory=list)
    variables: dict[str, list[str]] = field(default_factory=dict)
    computes: dict[str, list[str]] = field(default_factory=dict)
    fixes: dict[str, Fix] = field(default_factory=dict)
    style: list[str] = field(default_factory=list)
    is_renamed: bool = False
    temperature: str = "thermo_temp"
    pressure: str = "thermo_press"

    def read(self, text: str) -> None:
        """Take in all that lies between two runs."""
        self.is_dynamics, self.preparation, printed, has_started = True, "", 0, False
        text = _MOLECULE_TITLE.sub(r"\1", _REPORTS.sub("", text))
        text = _LONG_QUOTE.sub(lambda x: x[0].replace("\n", "\0"), text)
        for line in re.sub(r"&[ \t]*\n", " ", text).split("\n"):
            command = " ".join(line.partition("#")[0].split())
            if printed:  # the user's own text, which may look like anything
                printed -= 1
            elif not self._hear(line.strip()) and forms.is_command(command):
                words = [x.strip("\"'") for x in command.split()]
                self._obey(words[0], words[1:])
                # A line with $ comes again with its variables filled in.
                if "$" in re.sub(r"\".*\"|'.*'|#.*", "", line):
                    continue
                if words[0] == "print" and not re.search(r"screen +(no|off|false)", line):
                    printed = 1 + line.count("\0")
                elif not has_started:
                    self._classify(command)
                    # Whatever follows up to the rows is output, such as that of fix print.
                    has_started = words[0] in _LAUNCHERS
        if self.launch and not self.hidden:  # so no other units or time step can have been set
            self.units = self.units or "lj"
            self.time_step = self.time_step or _DEFAULT_STEPS.get(self.units)
        self.steps = min(self.steps_left, self.piece)
        self.steps_left -= self.steps
        if any(fix.changes_volume for fix in self.fixes.values()):
            self.edges = []

    def compute(self, name: str) -> list[str]:
        """Its definition, be it the user's or one that LAMMPS makes itself; else nothing."""
        owner, _, kind = name.rpartition("_")
        fix = self.fixes.get(owner)
        if name in self.computes or kind not in ("temp", "press"):
            return self.computes.get(name, [])
        if owner != "thermo" and not (fix and re.match(r"n[vp]t|nph|temp/|press/", fix.style)):
            return []
        if kind == "press":
            return ["all", "pressure", fix.temperature if fix else "thermo_temp"]
        is_sllod = fix and "sllod" in fix.style and not fix.is_peculiar
        return [fix.group if fix else "all", "temp/deform" if is_sllod else "temp"]

    def snapshot(self) -> "Script":
        """Copy it as it stands. A fix stays the same object for as long as it is in force."""
        return Script(**{name: copy.copy(x) for name, x in vars(self).items()})

    def _restart(self, **kept: object) -> None:
        vars(self).update(vars(Script(self.version, hidden="", starts=self.starts + 1)), **kept)

    def _classify(self, command: str) -> None:
        name, *words = command.split()
        if name in _LAUNCHERS:
            self.launch = command
        elif forms.matches(forms.PREPARING, command):
            self.preparation = command
        # A later setting of the same keyword replaces an earlier one.
        key = " ".join([name, *words[: 2 if name == "fix_modify" else 1]])
        self.unknown.pop(key, None)
        if not forms.matches(forms.COMMANDS, command):
            self.unknown[key] = command

    def _hear(self, line: str) -> bool:
        """Take in a message of LAMMPS's own, if the line is one."""
        if line.startswith("LAMMPS ("):
            self._restart(version=line[8:].rstrip(")"))
        elif box := _BOX.match(line):
            low, high = ([number(x) or 0.0 for x in box[k].split()] for k in (1, 2))
            self.edges, self.has_box = [b - a for a, b in zip(low, high, strict=False)], True
        elif lattice := re.match(r"Lattice spacing in x,y,z = (\S+) (\S+) (\S+)", line):
            self.spacing = [number(x) or 0.0 for x in lattice.groups()]
        elif group := re.fullmatch(r"(\d{1,18}) atoms(?: in group (\S+))?", line):
            self.groups[group[2] or "all"] = int(group[1])
        elif re.fullmatch(r"[1-9]\d* (bonds|rigid bodies .*)|Read molecule.*", line):
            self.has_molecules = True
        elif stencil := re.match(r"stencil: \S*/([23])d", line):
            self.dimension, self.is_dimension_known = int(stencil[1]), True
        elif pair := re.match(r"(?:restoring pair style|\(\d+\) pair) ([^\s,]+)", line):
            self.pair += [style] if (style := _plain(pair[1])) not in self.pair else []
        elif stated := re.match(r"(Unit style|(?:Outer)?Time steps?) *:(.+)", line):
            # The screen has these. Of rRESPA's levels the last is the one that steps count.
            last = re.split(r"[\s:]+", stated[2])[-1]
            if stated[1] == "Unit style":
                self.units = last
            else:
                self.time_step = number(last)
        elif re.match(r"Setting up \w+ style minimization", line):
            self.is_dynamics = False
        else:
            return False
        return True

    def _obey(self, command: str, words: list[str]) -> None:
        name, *rest = words or [""]
        if command in ("create_box", "read_data") and self.units and self.hidden == _MIDWAY:
            self.hidden = ""  # it was renamed before anything was set up
        if command == "mass" or command.endswith("_coeff"):
            self.force_field[" ".join([command, *words[: 1 + (command == "pair_coeff")]])] = words
        self.starts += command == "read_restart" or (command == "velocity" and "create" in rest)
        match command:
            case "clear":
                self._restart(variables=self.variables)
            case "echo" | "log" if name not in ("both", "log"):
                # Later commands may be missing. Only the units cannot change unnoticed, and what
                # is unsound stands until the log shows its end.
                sound = f"{forms.PASSIVE_AT_REST}|{forms.FIXES_AT_REST}"
                self._restart(
                    units=self.units,
                    dimension=self.dimension,
                    unknown=self.unknown,
                    fixes={k: x for k, x in self.fixes.items() if not forms.matches(sound, x.form)},
                    hidden=f"`{command} {name}` may hide commands from the log",
                )
            case "units" if re.fullmatch("[a-z]+", name):
                self.units, self.time_step = name, None
            case "lattice" if name == "none":  # the one style whose spacing LAMMPS does not print
                self.spacing = [number("".join(rest[:1])) or 0.0] * 3
            case "thermo":
                self.thermo = number(name)
            case "timestep":
                self.time_step = number(name)
            case "read_restart":
                self.time_step, self.is_dimension_known = None, self.dimension == 2
                self.hidden = "the log does not show the boundaries that `read_restart` restored"
            case "minimize" | "run":
                self.is_dynamics = command == "run"
                is_plain = {"upto", "start", "stop"}.isdisjoint(rest)
                self.steps_left = (number(name) or 0) if is_plain else 0
                every = rest[rest.index("every") + 1 :] if "every" in rest else []
                self.piece = number("".join(every[:1])) or math.inf
            case "bond_style" if name != "none":
                self.has_molecules = True
            case "dimension":
                self.dimension = 2 if name == "2" else 3
            case "boundary":
                self.is_periodic = set(words[: self.dimension]) == {"p"}
            case "change_box" if "boundary" in words:
                self._obey("boundary", words[words.index("boundary") + 1 :])
            case "pair_style":
                self.pair = [_plain(word) for word in words]
            # These two styles ignore a second definition, unless it only fills in the first's $.
            case "variable" if rest[:1] in (["index"], ["loop"]) and name in self.variables:
                self.variables[name] = ["unknown"]
            case "variable" if len(rest) > 1:
                self.variables[name] = rest
            case "compute" if len(rest) > 1:
                self.computes[name] = [rest[0], _plain(rest[1]), *rest[2:]]
            case "fix" if len(rest) > 1:
                style = _plain(rest[1])
                self.fixes[name] = Fix(name, rest[0], style, rest[2:], self.spacing, f"{name}_temp")
                if style == "enforce2d":
                    self.dimension, self.is_dimension_known = 2, True
            case "fix_modify" if fix := self.fixes.get(name):
                settings = dict(zip(rest[::2], rest[1::2], strict=False))
                fix.temperature = settings.get("temp", fix.temperature)
            case "variable":
                self.variables.pop(name, None)
            case "uncompute":
                self.computes.pop(name, None)
            case "unfix":
                self.fixes.pop(name, None)
                own = f"fix_modify {name} "
                self.unknown = {k: x for k, x in self.unknown.items() if not k.startswith(own)}
            case "thermo_style":
                self.style, self.is_renamed = rest, False
                self.temperature, self.pressure = "thermo_temp", "thermo_press"
            case "thermo_modify":
                self._modify_thermo(words)

    def _modify_thermo(self, words: list[str]) -> None:
        self.is_renamed |= "colname" in words
        for before, keyword, value in zip(["", *words], words, words[1:], strict=False):
            if keyword == "press" and before != "colname":
                self.pressure = value
            elif keyword == "temp" and before != "colname":
                self.temperature = value
                # The pressure's kinetic part follows, and goes on doing so in later styles.
                if pressure := self.compute(self.pressure):
                    self.computes[self.pressure] = [*pressure[:2], value, *pressure[3:]]

    @property
    def varies_time_step(self) -> bool:
        return any(fix.style == "dt/reset" for fix in self.fixes.values())


def quoted(command: str) -> str:
    return f"`{command[:120]}`"


def _plain(style: str) -> str:
    return _ACCELERATED.sub("", style)
