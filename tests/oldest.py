"""Prints constraints for pip that hold each library at the minimum that pyproject.toml declares."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"]:
    name, minimum = re.match(r"([\w-]+)>=([\d.]+)", requirement).groups()
    print(f"{name}=={minimum}")
