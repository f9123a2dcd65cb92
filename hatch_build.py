"""Compiles the optional kernel into the wheel, where there is a compiler.

The wheel stays tagged for any platform, since it works on any: the library's name says which one
it is for, and elsewhere it is not loaded. So the VS Code extension can carry one wheel.
"""

import runpy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_KERNEL = "sgcl/estimation/circuits/kernel"


class KernelHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        sources = Path(self.root, "engine", _KERNEL)
        build = runpy.run_path(str(sources / "building.py"))["build"]
        self._scratch = TemporaryDirectory()
        if version == "editable":
            build(sources)
        elif library := build(Path(self._scratch.name)):
            build_data["force_include"][str(library)] = f"{_KERNEL}/{library.name}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
