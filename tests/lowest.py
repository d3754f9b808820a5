"""Print each dependency pinned to the lower bound that pyproject.toml claims for it."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"]:
    print(re.sub(r"(\[.*\])?>=", "==", requirement.partition(",")[0]))
