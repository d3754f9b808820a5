"""Recognise a file by its content, and read it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from analysis.checks.findings import remark

from ...model.options.reading import ReadingOptions
from ...storage import h5md
from ...storage.decoding import LongText, read_head, read_text
from ...storage.pinned import FOR_INPUTS
from ...storage.remarks import gathering
from ..series.evidence import add_drifts
from ..series.selection import select
from ..series.table import Contents, Reading
from ..text.delimited import parse_table
from . import arrays, gpumd, gromacs, h5md_series
from .lammps import companions
from .lammps import fixes as lammps_fixes
from .lammps import log as lammps

# Files that are known, but hold no table.
_UNREAD = {
    r"\AITEM: ": "it is a LAMMPS dump of atoms; the stress is in the log or a fix's file",
    r"(?m)^(Info: NAMD |ETITLE: |G?PRESSURE: +\d)": (
        "it is a NAMD log. Run with `outputPressure`, extract the step and P_xy with "
        "`awk '/^PRESSURE:/ {print $2, $4}'`, and read that with --dt, --units real and "
        "--stress-unit bar"
    ),
    r"(?m)^ +in kB +-?\d": (
        "it is no table, but looks like VASP's OUTCAR. Extract P_xy with "
        "`awk '/in kB/ {print $6}'`, and read that with --dt, --units metal and --stress-unit "
        "kbar. Check whether those lines include the ions' kinetic part, which a viscosity needs"
    ),
    r"\A.*\n *(?i:ENERGY UNITS) *=|(?m:^ *\*[^\n]{0,200}DL_POLY)": (
        "it is DL_POLY output. Each record of STATIS holds the nine stress components, at a place "
        "that depends on the number of atom types. Copy the time and the xy component into two "
        "columns, and read that with --units metal and --stress-unit katm"
    ),
}


Source = Path | h5md.PinnedFile | arrays.InMemory


def read_file(
    source: Source, choice: ReadingOptions, files: int = 1, log: Path | None = None
) -> list[Reading]:
    """Read the runs in one of so many `files`, with the `log` that names it if there is one.

    Their findings and errors all start with the source's name.
    """
    with gathering() as remarks:
        try:
            found = _with_log(source, log, choice) if log else _parse(source, choice)
            if isinstance(found, Reading) and not set(map(str, choice.block)) <= {"1", "all"}:
                raise ValueError("it has no blocks for --block to pick from")
            readings = select(found, choice) if isinstance(found, Contents) else [found]
            for reading in readings:
                add_drifts(reading, files * len(readings))
        except ValueError as error:
            named = str(error).startswith(str(source))
            kind = type(error) if isinstance(error, companions.NotItsFileError) else ValueError
            raise kind(str(error) if named else f"{source}: {error}") from error
    name = str(source)
    remarks = [x if x.text.startswith(name) else x.after(f"{name}:") for x in remarks]
    for reading in readings:
        reading.description = f"{log or source}: {reading.description}"
        findings = remarks + [finding.after(name) for finding in reading.findings]
        reading.setup = tuple(x.after(f"{log or name}:", name) for x in reading.setup)
        reading.findings = [replace(x, subject=x.subject or name) for x in dict.fromkeys(findings)]
    return readings


def read_files(sources: Sequence[Source], choice: ReadingOptions) -> list[tuple[Source, Reading]]:
    """Read each run once, be it given by its log, by a file that the log names, or by both."""
    paths = [x for x in sources if isinstance(x, Path) and x.is_file() and x.suffix != ".h5"]
    given, logs = {x.resolve() for x in paths}, companions.Logs()
    found: list[tuple[Source, Reading]] = []
    used: set[Path] = set()
    named = {x: logs.naming(x) for x in paths}
    # A file that a log may name goes first, so that its log is not read a second time.
    for source in sorted(sources, key=lambda x: not (isinstance(x, Path) and named.get(x))):
        if isinstance(source, Path) and source.resolve() in used:
            continue
        candidates = named.get(source, []) if isinstance(source, Path) else []
        stated = [x for x in candidates if x.resolve() in given]
        fitting, reasons = {}, []
        for log in stated or candidates:
            try:
                fitting[log] = read_file(source, choice, len(sources), log)
            except companions.NotItsFileError as error:
                reasons.append(f"{error}, so it does not belong to {log}")
        if stated and not fitting:
            raise ValueError(reasons[0])
        if len({str([(x.setup and x.facts) for x in own]) for own in fitting.values()}) > 1:
            raise ValueError(
                f"{source} may belong to {' or '.join(map(str, fitting))}; give its log too"
            )
        used |= {x.resolve() for x in fitting}
        # A run's screen output repeats its log, while a restart's log has a later part of the file.
        parts = {own[0].description.partition(", column")[2]: own for own in fitting.values()}
        readings = [x for own in parts.values() for x in own]
        readings = readings or read_file(source, choice, len(sources))
        if reasons and not fitting:
            readings[0].findings.append(remark("other_run", reasons[0]))
        # Two files of one run lead to the same record.
        known = {x.description for _, x in found if fitting}
        found += [(source, x) for x in readings if x.description not in known]
    return sorted(found, key=lambda x: [*map(id, sources)].index(id(x[0]))) if used else found


def _with_log(source: Source, log: Path, choice: ReadingOptions) -> Contents:
    assert isinstance(source, Path)
    try:
        parsed = lammps.parse_log(read_text(log))
    except ValueError as error:
        raise companions.NotItsFileError(f"no run is shown ({error})") from error
    return companions.finest_records(parsed, log, choice, source)


def _plain_table(long: LongText) -> Contents | None:
    """A file that is one table from end to end need not be held in memory."""
    head = long.head
    if lammps_fixes.is_fix_output(head):
        return lammps_fixes.parse_scalars(head, long) if lammps_fixes.holds_scalars(head) else None
    is_unread = any(re.search(sign, head[: 2**17]) for sign in _UNREAD)
    if is_unread or gromacs.is_xvg(head) or lammps.is_log(head + long.tail):
        return None
    return _table(head, long)


def _table(text: str, long: LongText | None = None) -> Contents:
    table = parse_table(text, long=long)
    if gpumd.is_thermo(table):
        return Contents("GPUMD thermo.out", [gpumd.completed(table)])
    return Contents("table", [table])


def _parse(path: Source, choice: ReadingOptions) -> Contents | Reading:
    if isinstance(path, arrays.InMemory):
        return arrays.read_memory(path, choice)
    if isinstance(path, h5md.PinnedFile):
        return h5md_series.read_h5md(path, choice)
    head = read_head(path)
    if any(head[offset:].startswith(b"\x89HDF\r\n\x1a\n") for offset in (0, 512, 1024, 2048)):
        return h5md_series.read_h5md(h5md.PinnedFile(path, share=FOR_INPUTS), choice)
    if head.startswith(b"\x93NUMPY"):
        return arrays.read_npy(path, choice)
    if gromacs.is_edr(head):
        return gromacs.parse_edr(path)
    if (long := LongText.of(path)) and (contents := _plain_table(long)):
        return contents
    text = read_text(path)
    if lammps_fixes.is_fix_output(text):
        return lammps_fixes.parse_fix_output(text, choice)
    if gromacs.is_xvg(text):
        return gromacs.parse_xvg(text)
    if lammps.is_log(text):
        return companions.finest_records(lammps.parse_log(text), path, choice, None)
    for sign, advice in _UNREAD.items():
        if re.search(sign, text[: 2**17]):
            raise ValueError(advice)
    return _table(text)
