"""Part of the kit's build: puts the starter and the examples into the wheel, for `new`."""

import runpy
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class IncludeStarter(BuildHookInterface):
    """Takes the files that are there. A list in pyproject.toml would fail on a deleted one."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":  # An editable install uses the files where they are.
            return
        starter = runpy.run_path(str(Path(self.root, "wikilogin/cli/starter.py")))
        paths = list(starter["read"]())
        for name in starter["EXAMPLES"]:
            paths += [Path("examples", name, path) for path in starter["read_example"](name)]
        for path in paths:
            build_data["force_include"][str(path)] = f"wikilogin/starter/{path.as_posix()}"
