"""From what a user calls a potential to one that the engine runs. No file's code is ever run."""

import math
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from md_engine.parameters import Parameters
from md_engine.potentials import (
    KOB_ANDERSEN,
    WCA,
    LennardJones,
    Potential,
    Tabulated,
)
from md_engine.potentials.scales import DILUTE, Conditions
from md_engine.potentials.tabulation import interpolate, tabulate

from ...model.spec import FluidSpec
from ...storage import strict_yaml
from ...storage.cutoff import AS_MODEL
from ...storage.decoding import read_head, read_text
from . import formulas
from .mixtures import mixture
from .tables import read_columns

_LARGEST_FILE = 2**26
_LONGEST_LABEL = 160
_NAMED = {"wca": WCA, "lj": LennardJones(), "kob-andersen": KOB_ANDERSEN}
_MIXTURE_KEY = re.compile(r"(?m)^[ \t{]*\"?(sigma|epsilon|fractions|masses|cutoff_in_sigma)\"?\s*:")


def conditions_of(stated: Mapping[str, Any]) -> Conditions:
    """From some of the engine's parameters. The others have their defaults."""
    state = {
        name: stated.get(name, getattr(Parameters, name)) for name in ("temperature", "density")
    }
    for name, value in state.items():
        if not 0 < value < math.inf:
            raise ValueError(f"{name} must be positive and finite, not {value}")
    return Conditions.of(**state, dimensions=2 if stated.get("dimensions") == 2 else 3)


def resolve(
    given: Any, cutoff: float | None = None, shift: Any = None, conditions: Conditions = DILUTE
) -> Potential:
    """`given` is a name, a formula, a file, a function u(r), a mixture's mapping or a potential."""
    if isinstance(given, str | os.PathLike):
        text = os.fspath(given)
        if text.lstrip().startswith("{"):
            found = resolve(_mapping(text), cutoff, shift, conditions)
            is_short = len(label := " ".join(text.split())) <= _LONGEST_LABEL
            return replace(found, label=label) if is_short else found
        if text.lower() not in _NAMED:
            return _from_text(text, cutoff, shift, conditions)
        given = _NAMED[text.lower()]
    if isinstance(given, Mapping):
        return mixture(given, cutoff, shift, conditions, partial(_pair_table, Path()))
    if callable(given):
        if cutoff is None:
            raise ValueError("a formula or function needs a cutoff, beyond which there is no force")
        table = tabulate(given, cutoff, shift=shift or "plain", conditions=conditions)
        name = getattr(given, "__name__", "")
        return replace(
            table, label=_labelled(f"{name}(r)" if name.isidentifier() else "u(r)", shift)
        )
    if not isinstance(given, LennardJones | Tabulated):
        raise ValueError(
            f"a potential is a name, a formula, a file or a function, not {given!r:.60}"
        )
    if cutoff is None and shift is None:
        return given
    if given == WCA or isinstance(given, Tabulated):
        raise ValueError(
            f"{given.title} has its own cut-off; --cutoff and --shift are for lj, a formula or "
            "a file"
        )
    reach = given.cutoff if cutoff is None else cutoff * np.array(given.sigma)
    return replace(given, cutoff=reach, shift=shift or given.shift)


def _labelled(formula: str, shift: Any) -> str:
    """The table cannot show that a plain cut-off was asked for, and so is part of the model."""
    return formula + AS_MODEL * (shift == "plain")


def function_of(given: Any) -> Any:
    """u(r), if `given` is a formula or a function, and else None."""
    if not isinstance(given, str):
        return given if callable(given) else None
    if given.lstrip().startswith("{") or _file_and_section(given) or not formulas.is_formula(given):
        return None
    with suppress(ValueError):  # `resolve` explains it
        return formulas.parse(given)
    return None


def content_of(text: str, folder: Path = Path()) -> Any:
    """What a potential's text stands for, with the numbers of any file in place of its name.

    Unlike the table that the engine runs, this is the same at every state and on every processor.
    """
    try:
        if text.lstrip().startswith("{"):
            return _mixture_content(_mapping(text), folder)
        if text.lower() in _NAMED:
            return text.lower()
        if not (file := _file_and_section(str(folder / text)) or _file_and_section(text)):
            _require_formula(text)
            return formulas.bare(text).replace(" ", "").replace("^", "**")
        if read_head(file[0]).startswith(b"\x89HDF"):
            return stored_potential(file[0]).name
        if _MIXTURE_KEY.search((written := read_text(file[0], _LARGEST_FILE))[:4096]):
            return _mixture_content(_mapping(written), file[0].parent)
        return [column.tolist() for column in read_columns(written, file[1])]
    except (ValueError, RecursionError) as error:
        raise ValueError(f"the potential {text:.200}: {error!s:.400}") from error


def _mixture_content(given: Any, folder: Path) -> Any:
    def of_pairs(form: Any) -> Any:
        if isinstance(form, Mapping):
            return {key: of_pairs(x) for key, x in form.items()}
        if isinstance(form, list):
            return [*map(of_pairs, form)]
        return content_of(form, folder) if isinstance(form, str) else form

    if not isinstance(given, Mapping):
        raise ValueError("a mixture's file must hold one mapping")
    return {**given, "potential": of_pairs(given.get("potential", "lj"))}


def _require_formula(text: str) -> None:
    if not formulas.is_formula(text):
        raise ValueError(
            "it is neither a file nor one of wca, lj and kob-andersen, nor a formula in r"
        )


def _mapping(text: str) -> Any:
    try:
        return strict_yaml.load(text)
    except (yaml.YAMLError, RecursionError) as error:
        raise ValueError(f"it is not valid YAML ({error})") from error


def _pair_table(
    folder: Path, form: Any, cutoff: float | None, shift: Any, conditions: Conditions
) -> Tabulated:
    """One pair's potential in a mixture. A file is first sought in the mixture's own `folder`."""
    table = None
    if isinstance(form, str | os.PathLike) and str(form).lower() not in _NAMED:
        beside = str(folder / form)
        text = beside if folder.parts and _file_and_section(beside) else os.fspath(form)
        table = _from_text(text, cutoff, shift, conditions, may_mix=False)
    elif callable(form) or isinstance(form, Tabulated):
        table = resolve(form, cutoff, shift, conditions)
    if not isinstance(table, Tabulated) or table.others:
        raise ValueError(f"a pair's potential must be a formula or a table, not {form!r:.60}")
    return table


def _file_and_section(text: str) -> tuple[Path, str | None] | None:
    name, _, section = text.rpartition(":")
    with suppress(OSError):  # a formula can be too long for a file's name
        if Path(text).exists():
            return Path(text), None
        if name and Path(name).exists():
            return Path(name), section
    return None


def _from_text(
    text: str, cutoff: float | None, shift: Any, conditions: Conditions, *, may_mix: bool = True
) -> Potential:
    """A file or a formula. Its label starts with nothing that a spreadsheet would evaluate."""
    try:
        if file := _file_and_section(text):
            found = _from_file(*file, cutoff, shift, conditions, may_mix)
            if read_head(file[0]).startswith(b"\x89HDF"):
                return found
            return replace(found, label=f"./{text}" if text[0] in "=+-@" else text)
        _require_formula(text)
        found = resolve(formulas.parse(text), cutoff, shift, conditions)
        return replace(found, label=_labelled(f"u = {formulas.bare(text)}", shift))
    except ValueError as error:
        raise ValueError(f"the potential {text:.200}: {error}") from error


def _from_file(
    path: Path,
    section: str | None,
    cutoff: float | None,
    shift: Any,
    conditions: Conditions,
    may_mix: bool,
) -> Potential:
    if read_head(path).startswith(b"\x89HDF"):
        return resolve(stored_potential(path), cutoff, shift)
    text = read_text(path, _LARGEST_FILE)
    if not _MIXTURE_KEY.search(text[:4096]):
        columns = read_columns(text, section)
        return interpolate(*columns, cutoff=cutoff, shift=shift or "plain", conditions=conditions)
    if not may_mix:
        raise ValueError("a mixture cannot be the potential of one pair")
    if not isinstance(given := _mapping(text), Mapping):
        raise ValueError("a mixture's file must hold one mapping")
    return mixture(given, cutoff, shift, conditions, partial(_pair_table, path.parent))


def stored_potential(path: Path) -> Potential:
    """That of one of our runs."""
    from ...storage import h5md

    with h5md.open_file(path) as file:
        run = h5md.read_parameters(file)
    if run.get("kind") not in ("md", "startup"):
        raise ValueError(f"{path} is not a result of `md` or `startup`")
    if not (fluid := FluidSpec.of(run)).is_defined:
        raise ValueError(
            f"{path} holds only the name of its potential, {fluid.potential}; repeat the "
            "`startup` that wrote it, which adds the definition"
        )
    return fluid.pair_potential
