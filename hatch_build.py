"""Puts the example problem files into the wheel, for `qkannai example`."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class BundleExamples(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version != "editable":
            for path in Path(self.root, "circuits").glob("*.toml"):
                build_data["force_include"][str(path)] = f"qkannai/examples/{path.name}"
