"""What a thermo column is, from the computes and variables that the log defines."""

import ast
import math
import re
from dataclasses import dataclass, replace

from ....model import units
from ...facts.meanings import VOIGT, Meaning, of_name
from .script import Script
from .setup import flows, is_whole, removes_flow

# The headers of thermo keywords that are not just the keyword, capitalised.
_KEYWORDS = {"volume": "vol", "poteng": "pe", "kineng": "ke", "toteng": "etotal"}
_OTHERS = re.compile(
    r"pe|ke|etotal|e_?[a-z]+|density|atoms|cpu|dt|[xyz](lo|hi|y|z)|cell\w+|f(max|norm)|[st]/cpu"
)
_TEMPERATURES = ("temp", "temp/deform", "temp/profile", "temp/partial", "temp/com")
_DEEPEST = 50


class _UnseenError(Exception):
    pass


@dataclass(frozen=True)
class _Form:
    """A sum of quantities with coefficients, times a power of length. "1" is a plain number."""

    terms: dict[str, float]
    length: int = 0
    is_partial: bool = False

    @property
    def number(self) -> float | None:
        return self.terms["1"] if set(self.terms) == {"1"} else None

    def plus(self, other: "_Form") -> "_Form":
        if self.length != other.length:
            raise _UnseenError
        terms = {k: self.terms.get(k, 0) + other.terms.get(k, 0) for k in self.terms | other.terms}
        return _Form(terms, self.length, self.is_partial or other.is_partial)

    def times(self, other: "_Form") -> "_Form":
        if other.number is not None:
            terms = {key: value * other.number for key, value in self.terms.items()}
            return replace(self, terms=terms, length=self.length + other.length)
        if self.number is not None:
            return other.times(self)
        if {*self.terms, *other.terms} == {"step", "dt"}:
            return _Form({"time": math.prod([*self.terms.values(), *other.terms.values()])})
        raise _UnseenError

    def power(self, exponent: "_Form") -> "_Form":
        if not self.number or exponent.number is None or self.number < 0 or exponent.length:
            raise _UnseenError
        return _Form({"1": self.number**exponent.number}, round(self.length * exponent.number))


def _constant(value: float) -> _Form:
    return _Form({"1": value})


class _Evaluator:
    def __init__(self, script: Script) -> None:
        self.script, self.visits = script, 0
        self.quoted: list[str] = []
        self.includes_flow = self.is_average = self.is_running = False

    def expression(self, text: str) -> _Form:
        try:
            return self._node(ast.parse(text[:1000].replace("^", "**").strip(), mode="eval").body)
        except (SyntaxError, ValueError, OverflowError, RecursionError) as error:
            raise _UnseenError from error

    def _node(self, node: ast.expr) -> _Form:
        match node:
            case ast.Constant(value=int() | float() as value):
                return _constant(float(value))
            case ast.Name(id=name):
                return self._name(name, 0)
            case ast.Subscript(value=ast.Name(id=name), slice=ast.Constant(value=int() as index)):
                return self._name(name, index)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return self._node(operand).times(_constant(-1))
            case ast.Call(func=ast.Name(id="sqrt"), args=[argument]):
                return self._node(argument).power(_constant(0.5))
            case ast.BinOp(left=left, op=operator, right=right):
                a, b = self._node(left), self._node(right)
                match operator:
                    case ast.Add():
                        return a.plus(b)
                    case ast.Sub():
                        return a.plus(b.times(_constant(-1)))
                    case ast.Mult():
                        return a.times(b)
                    case ast.Div() if b.number:
                        return a.times(_Form({"1": 1 / b.number}, -b.length))
                    case ast.Pow():
                        return a.power(b)
        raise _UnseenError

    def _name(self, name: str, index: int) -> _Form:
        self.visits += 1
        if self.visits > _DEEPEST:
            raise _UnseenError
        if name.startswith("v_"):
            style, *words = self._look_up("variable", name[2:], self.script.variables)
            if style not in ("equal", "index", "internal") or index:
                raise _UnseenError
            return self.expression(" ".join(words))
        if name.startswith("c_"):
            return self._compute(name[2:], index)
        if name.startswith("f_"):
            return self._average(name[2:], index)
        if name[:1] == "p" and name[1:] in VOIGT:
            return self._compute(self.script.pressure, VOIGT.index(name[1:]) + 1)
        if name in ("vol", "lx", "ly", "lz"):
            return _Form({"1": 1}, self.script.dimension if name == "vol" else 1)
        if name == "temp":
            return self._compute(self.script.temperature, 0)
        if name in ("press", "time", "step", "dt"):
            return _Form({name: 1})
        if _OTHERS.fullmatch(name):
            return _Form({"other": 1})
        raise _UnseenError

    def _look_up(self, command: str, name: str, definitions: dict[str, list[str]]) -> list[str]:
        if name not in definitions:
            raise _UnseenError
        self.quoted.append(" ".join([command, name, *definitions[name]]))
        return definitions[name]

    def _compute(self, name: str, index: int) -> _Form:
        own = [] if name in self.script.computes else self.script.compute(name)
        group, style, *words = own or self._look_up("compute", name, self.script.computes)
        style = style.removesuffix("/uef")
        if style == "reduce" and words[:1] == ["sum"]:
            return self._sum(words[1:], index, has_all=group == "all")
        if style == "pressure" and index <= 6:
            return _Form({VOIGT[index - 1] if index else "press": 1}, 0, self._is_partial(words))
        if style.startswith(("reduce", "slice", "pressure", "stress")):
            raise _UnseenError
        if style == "msd" and index == 4 and "average" not in words:
            return _Form({"msd": 1})
        is_temperature = style in _TEMPERATURES and group == "all" and not index
        return _Form({"temp" if is_temperature and removes_flow(name, self.script) else "other": 1})

    def _sum(self, inputs: list[str], index: int, *, has_all: bool) -> _Form:
        """Per-atom stresses add up to −P·V."""
        entries = []
        for word in inputs:
            if not (match := re.fullmatch(r"c_(\w+)(?:\[(\d?)(\*?)(\d?)\])?", word)):
                raise _UnseenError
            first = int(match[2] or 1)
            last = int(match[4] or 6) if match[3] else first
            entries += [(match[1], k) for k in range(first, last + 1)]
        if max(index, 1) > len(entries):
            raise _UnseenError
        name, entry = entries[max(index, 1) - 1]
        group, style, *words = self._look_up("compute", name, self.script.computes)
        if not style.endswith("stress/atom") or not 1 <= entry <= 6:
            return _Form({"other": 1})
        is_partial = not has_all or group != "all" or self._is_partial(words)
        return _Form({VOIGT[entry - 1]: -1}, self.script.dimension, is_partial)

    def _is_partial(self, words: list[str]) -> bool:
        """The words name a temperature for the kinetic part, and then any terms to include."""
        temperature, *terms = words or ["NULL"]
        if terms and set(terms) != {"ke", "virial"}:
            return True
        self.includes_flow |= not removes_flow(temperature, self.script)
        if is_whole(temperature, self.script):
            return False
        self.quoted.append(" ".join(["compute", temperature, *self.script.compute(temperature)]))
        return True

    def _average(self, name: str, index: int) -> _Form:
        """What a fix ave/time holds."""
        fix = self.script.fixes.get(name)
        values = [x for x in fix.words[3:] if re.match(r"[vcf]_", x)] if fix else []
        if not fix or fix.style != "ave/time" or "*" in "".join(values) or index > len(values):
            raise _UnseenError
        self.quoted.append(str(fix).strip("`"))
        self.is_running |= fix.after("ave")[:1] not in ([], ["one"])
        self.is_average |= self.is_running or fix.words[1] != "1"
        return self.expression(values[max(index, 1) - 1] if values else "")


def meanings(names: list[str], script: Script) -> list[Meaning]:
    is_renamed = script.is_renamed and len(script.style) == len(names)
    return [meaning(name, script) for name in (script.style if is_renamed else names)]


def meaning(
    name: str, script: Script, is_average: bool = False, is_running: bool = False
) -> Meaning:
    """Say what a value is. The last two tell how the fix that writes it averages it."""
    by_name = of_name(name)
    if name.lower() in ("lx", "ly", "lz"):
        return by_name
    if name.lower() in VOIGT[3:]:
        return Meaning("tilt", name.lower())
    evaluator = _Evaluator(script)
    evaluator.is_average, evaluator.is_running = is_average, is_running
    is_reference = bool(re.match(r"[vcf]_", name))
    try:
        text = name if is_reference else _KEYWORDS.get(name.lower(), name.lower())
        form = evaluator.expression(text)
    except _UnseenError:
        shown = f" ({'; '.join(evaluator.quoted)})" if evaluator.quoted else ""
        reason = f"the log does not show what {name} is{shown}"
        kind = by_name.kind if by_name.kind in ("pressure", "time", "step") else "unknown"
        return replace(by_name, kind=kind, unit_doubt=reason, is_sure_if_reduced=False)
    found = _classify(form, by_name, "; ".join(dict.fromkeys(evaluator.quoted)), script.dimension)
    found = replace(found, includes_flow=evaluator.includes_flow, is_average=evaluator.is_average)
    # Under shear the mean is what counts, which a running average alone would spoil.
    if evaluator.is_running or (evaluator.is_average and not flows(script)):
        why = f"is a time average, whose fluctuations are not the stress's ({found.definition})"
        found = replace(found, doubt=why)
    return _with_proven_unit(found, form, script)


def _with_proven_unit(meaning: Meaning, form: _Form, script: Script) -> Meaning:
    """The unit in a name, such as v_time_ps, holds only if the definition converts to it."""
    if not meaning.unit or script.units not in units.PHYSICAL or len(form.terms) > 1 or form.length:
        return meaning
    ((key, factor),) = form.terms.items()
    if key == "step" or units.kind_of(meaning.unit) != meaning.kind:
        return meaning
    native = units.PHYSICAL[script.units][meaning.kind == "time"]
    needed = units.in_si(native, meaning.kind) / units.in_si(meaning.unit, meaning.kind)
    if math.isclose(abs(factor), needed, rel_tol=2e-3):
        return replace(meaning, unit_doubt="")
    return replace(meaning, unit=None)


def _classify(form: _Form, by_name: Meaning, definition: str, dimension: int) -> Meaning:
    terms = {key: value for key, value in form.terms.items() if value}
    plain = Meaning(definition=definition, is_native=True)
    rescaled = replace(
        plain, is_native=False, unit_doubt=f"the log rescales the column ({definition})"
    )
    kinds = {"temp": "temperature", "time": "time", "step": "step", "msd": "msd"}
    if len(terms) == 1 and not form.length and (key := next(iter(terms))) in kinds:
        if math.isclose(terms[key], 1):
            return replace(plain, kind=kinds[key])
        if by_name.kind == "time" and key != "temp":
            return replace(rescaled, kind="time", unit=by_name.unit)
    if terms == {"1": 1} and form.length == dimension:
        return replace(plain, kind="volume")
    if not terms or not set(terms) <= {*VOIGT, "press"}:
        # An energy over a volume is a pressure of some kind.
        if form.length < 0:
            return replace(rescaled, kind=by_name.kind, component=by_name.component)
        return Meaning("other", definition=definition)

    # The size of a shear stress in turned axes; 1 for P_xy, and for (P_xx − P_yy)/2.
    diagonal = [terms.get(key, 0) + terms.get("press", 0) / dimension for key in VOIGT[:dimension]]
    size = sum(terms.get(key, 0) ** 2 for key in VOIGT[3:]) + 2 * sum(x * x for x in diagonal)
    if form.length:
        if form.length != dimension or math.isclose(size, 1):
            what = "stress × volume" if form.length == dimension else "stress × a power of length"
            return Meaning("other", definition=f"the log defines it as {what}: {definition}")
        plain = rescaled  # perhaps divided by the volume as a number
    component = next(iter(terms)) if len(terms) == 1 else "mixed"
    doubt = ""
    if form.is_partial:
        doubt = f"holds only a part of the stress ({definition})"
    elif component == "mixed" and not (math.isclose(size, 1) and abs(sum(diagonal)) < 1e-9):
        doubt = f"mixes components of the tensor, which changes its fluctuations ({definition})"
    is_rescaled = component != "mixed" and not math.isclose(abs(terms[component]), 1)
    return replace(
        rescaled if is_rescaled else plain,
        kind="pressure",
        component=component,
        unit=by_name.unit,
        sign=-1 if terms.get(component, 1) < 0 else 1,
        doubt=doubt,
    )
