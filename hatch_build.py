"""Put the recipes, scripts and settings into the wheel, as fenone/kit. An editable install finds them in place."""

import runpy
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class KitHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version != "editable":
            names = runpy.run_path(str(Path(self.root, "src/fenone/base/root.py")))["kit_files"]()
            build_data["force_include"] |= {name: f"fenone/kit/{name}" for name in names}
