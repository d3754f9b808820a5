"""From a file's bytes to clean text. Every text reader starts here."""

import gzip
import io
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import charset_normalizer

from .remarks import note

LARGEST_TEXT = 2**31
LONGEST_LINE = 2**20
_PIECE = 2**20
_GZIP = b"\x1f\x8b"
_ENCODINGS = ["utf_8", "cp1252", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]
# What editors and spreadsheets put in place of plain characters.
_PLAIN = {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": "", "\u200b": "", "\x1a": ""}
_BINARY = re.compile(r"\A%PDF|[\0-\x08\x0b\x0e-\x19\x1c-\x1f]")


def read_head(path: Path, size: int = 4096) -> bytes:
    if path.is_dir():
        raise ValueError(f"{path} is a folder; name the files in it")
    if path.exists() and not path.is_file():
        raise ValueError(f"{path} is a pipe or a device; save the data in a file first")
    with path.open("rb") as file:
        return file.read(size)


def read_text(path: Path, limit: int = LARGEST_TEXT) -> str:
    """Unzip and decode a file, and make every line end a \\n."""
    head = read_head(path)
    _check_size(path, path.stat().st_size, limit)
    # A crash can leave the end of a file as zeros.
    text = _decoded(_unzip(path, limit) if head.startswith(_GZIP) else path.read_bytes())
    if text is None or _BINARY.search((text := text.rstrip("\0"))[:4096]):
        kind = "a zip archive or spreadsheet" if head.startswith(b"PK") else "a binary file"
        raise ValueError(
            f"{path} is {kind} of a kind that cannot be read; use plain or gzipped text, or an "
            "unzipped H5MD, .npy or .edr series"
        )
    if not text or text.isspace():
        raise ValueError(f"{path} is empty")
    for start in range(0, len(text) - LONGEST_LINE, LONGEST_LINE):
        if text.find("\n", start, start + LONGEST_LINE) < 0:
            raise ValueError(f"{path} has a line of over {LONGEST_LINE:,} characters, the limit")
    return text


def _decoded(data: bytes) -> str | None:
    # Columns of numbers look like noise to the detector, so no text is too noisy.
    found = charset_normalizer.from_bytes(data, cp_isolation=_ENCODINGS, threshold=1)
    # It may rank cp1252 first in a short text, although that is hardly ever valid UTF-8 by chance.
    is_utf8 = b"\0" not in data[:4096].rstrip(b"\0")
    best = next((x for x in found if is_utf8 and x.encoding == "utf_8"), found.best())
    return None if best is None else _plain(str(best))


def _plain(text: str) -> str:
    text = io.IncrementalNewlineDecoder(None, translate=True).decode(text, final=True)
    for odd, plain in _PLAIN.items():
        text = text.replace(odd, plain)
    return text


@dataclass(frozen=True)
class LongText:
    """A large UTF-8 file as its first and last lines, and the rest to be read piece by piece."""

    path: Path
    head: str
    head_bytes: int
    tail: str

    @classmethod
    def of(cls, path: Path) -> Self | None:
        """Open a file for reading in pieces, or return None if it must be read whole."""
        size = path.stat().st_size
        if not 4 * _PIECE < size <= LARGEST_TEXT:
            return None
        with path.open("rb") as file:
            head = file.read(2 * _PIECE) + file.readline(LONGEST_LINE)
            file.seek(size - 2**16)
            tail = file.read()
        # Only in UTF-8 and its like does a piece of bytes end with a line.
        if b"\0" in head + tail or not head.endswith(b"\n") or not (text := _decoded(head)):
            return None
        return cls(path, text, len(head), _plain(tail.decode(errors="ignore")))

    def rest(self) -> Iterator[str]:
        """Whole lines, from the head's end on."""
        with self.path.open("rb") as file:
            file.seek(self.head_bytes)
            while piece := file.read(_PIECE):
                piece += (end := file.readline(LONGEST_LINE))
                if len(end) == LONGEST_LINE:
                    raise ValueError(
                        f"it has a line of over {LONGEST_LINE:,} characters, the limit"
                    )
                yield _plain(piece.decode(errors="replace"))


def _check_size(path: Path, size: int, limit: int) -> None:
    if size > limit:
        advice = "; convert it to .npy or H5MD" if limit == LARGEST_TEXT else ""
        raise ValueError(f"{path} holds over {limit // 2**20:,} MiB of text, the limit{advice}")


def _unzip(path: Path, limit: int) -> bytes:
    pieces: list[bytes] = []
    size = 0
    try:
        with gzip.open(path) as file:
            while piece := file.read1(2**22):
                pieces.append(piece)
                _check_size(path, size := size + len(piece), limit)
    except EOFError:
        note("cut_off", f"{path} is a cut-off gzip file; reading as far as it goes")
    except (zlib.error, gzip.BadGzipFile) as error:
        raise ValueError(f"{path} is a damaged gzip file ({error})") from error
    return b"".join(pieces)
