"""The one way to report trouble. Checks return findings; only this warns or decides trust."""

import json
import math
import re
import warnings
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace

from .names import CHECK_OF, CHECKS, NAMES

_MOST_ALIKE = 8  # more messages of one kind than this would bury the others


class SeriesWarning(UserWarning):
    """The data may not support the result."""


@dataclass(frozen=True)
class Finding:
    """What a check found. Make one with `doubt`, `remark`, `passed` or `unchecked`.

    Attributes:
        name: Its kind, one of `NAMES`; for evidence, the status and the check.
        text: What was found and what to do about it, for the user.
        is_doubt: Whether it is a reason to distrust the result, or only a remark.
        subject: The file or replica that the text names, if there may be many like it.
    """

    name: str
    text: str
    is_doubt: bool
    subject: str = ""

    def __str__(self) -> str:
        return self.text

    @property
    def is_evidence(self) -> bool:
        """Evidence shows only in the checklist, and is never warned of."""
        return ":" in self.name

    def after(self, words: str, subject: str = "") -> "Finding":
        """With `words` before its text, such as the name of the series that it is about."""
        if self.is_evidence:
            return self
        return replace(self, text=f"{words} {self.text}", subject=subject or self.subject)


Findings = tuple[Finding, ...]


def remark(name: str, text: str, subject: str = "") -> Finding:
    if name not in NAMES:
        raise KeyError(f"{name} is missing from the table of findings")
    return Finding(name, text, is_doubt=False, subject=subject)


def doubt(name: str, text: str, subject: str = "") -> Finding:
    return replace(remark(name, text, subject), is_doubt=True)


def passed(check: str, detail: str) -> Finding:
    """Evidence that one of `CHECKS` was made. A doubt or `unchecked` of it outweighs this."""
    return _evidence("passed", check, detail)


def unchecked(check: str, detail: str) -> Finding:
    """Why one of `CHECKS` could not be made, or not in full, and what was assumed instead."""
    return _evidence("not checked", check, detail)


def _evidence(status: str, check: str, detail: str) -> Finding:
    if check not in CHECKS:
        raise KeyError(f"{check} is none of the checks")
    return Finding(f"{status}:{check}", detail, is_doubt=False)


@dataclass(frozen=True)
class Check:
    """One line of the checklist. Its `status` is "passed", "failed" or "not checked"."""

    name: str
    status: str
    detail: str


def checklist(findings: Iterable[Finding]) -> list[Check]:
    """A check fails on any doubt, and passes only on evidence."""
    found = list(findings)
    return [_judge(check, found) for check in CHECKS]


def _judge(check: str, found: list[Finding]) -> Check:
    # A doubt that a later release has named must fail some check.
    if doubts := doubt_texts(x for x in found if CHECK_OF.get(x.name, "set-up") == check):
        return Check(check, "failed", "; ".join(doubts))
    for status in ("not checked", "passed"):
        # Replicas give the same evidence with other numbers, and the first stands for them all.
        details = {_wording(x.text): x.text for x in found[::-1] if x.name == f"{status}:{check}"}
        if details:
            return Check(check, status, "; ".join(reversed(details.values())))
    return Check(check, "not checked", "the data do not show it")


def with_status(checks: Iterable[Check], status: str) -> str:
    """The names of the checks that have this status, in one line."""
    return ", ".join(check.name for check in checks if check.status == status)


def how_much_longer(factor: float) -> str:
    """Such as "about 6 times as long". It is rounded up, since a near miss would fail again."""
    if not factor < 1000:
        return "over 1,000 times as long"
    step = 10 ** math.floor(math.log10(max(factor, 1)))
    return f"about {max(2, step * math.ceil(factor / step)):,} times as long"


def is_trusted(findings: Iterable[Finding]) -> bool:
    return not any(finding.is_doubt for finding in findings)


def warn(findings: Iterable[Finding]) -> None:
    for text in _brief_texts(findings):
        warnings.warn(text, SeriesWarning, stacklevel=3)


def texts(findings: Iterable[Finding]) -> list[str]:
    """Every doubt's and remark's text, once."""
    return list(dict.fromkeys(x.text for x in findings if not x.is_evidence))


def doubt_texts(findings: Iterable[Finding]) -> list[str]:
    return _brief_texts(finding for finding in findings if finding.is_doubt)


def _brief_texts(findings: Iterable[Finding]) -> list[str]:
    return in_brief(dict.fromkeys((x.subject, x.text) for x in findings if not x.is_evidence))


def _wording(text: str) -> str:
    """A text without its numbers."""
    return re.sub(r"[-+]?\d[\d.,]*(e[-+]?\d+)?", "#", text)


def in_brief(messages: Iterable[tuple[str, str]]) -> list[str]:
    """The texts of (subject, text). Many that differ only in subjects and numbers become one."""
    kinds: dict[str, list[tuple[str, str]]] = {}
    for subject, text in messages:
        kinds.setdefault(_wording(text.replace(subject, "")), []).append((subject, text))
    brief = []
    for alike in kinds.values():
        others = list(dict.fromkeys(subject for subject, _ in alike))[1:]
        if len(others) < _MOST_ALIKE:
            brief += [text for _, text in alike]
        else:
            some = f"{others[0]}, {others[1]}, …, {others[-1]}"
            brief.append(f"{alike[0][1]} (and similarly for {len(others):,} more: {some})")
    return brief


def merged(findings: Iterable[Finding]) -> Findings:
    """With one finding for all replicas that have it, in the words of the first."""
    kinds: dict[object, list[Finding]] = {}
    for x in dict.fromkeys(findings):
        is_of_one = x.subject and not x.is_evidence
        kinds.setdefault((x.name, x.is_doubt) if is_of_one else x, []).append(x)
    together = []
    for first, *alike in kinds.values():
        if others := len({x.subject for x in alike} - {first.subject}):
            text = f"{first.text} (and similarly in {others} more of the replicas)"
            first, alike = (
                replace(first, text=text),
                [x for x in alike if x.subject == first.subject],
            )
        together += [first, *alike]
    return tuple(together)


def to_json(findings: Iterable[Finding]) -> str:
    """For storing. In a run's file, each text is worded to follow the file's name."""
    return json.dumps([asdict(finding) for finding in findings if not finding.is_evidence])


def from_json(stored: str) -> Findings:
    """Names that a later release has added are kept, so that no doubt is lost."""
    try:
        return tuple(
            Finding(x["name"], x["text"], x["is_doubt"], x.get("subject", ""))
            for x in json.loads(stored)
        )
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"its list of findings is damaged ({error!r})") from error
