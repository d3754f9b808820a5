"""Where the Snakefile, settings and profiles are, whether installed or in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
ROOT = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parents[1]


def local_or_bundled(name: str) -> str:
    """A path as given if it exists, and else the shipped file of that name, if there is one."""
    if Path(name).exists():
        return name
    candidates = (folder / name for folder in (ROOT, ROOT / "config", ROOT / "profiles"))
    return next((str(path) for path in candidates if path.exists()), name)
