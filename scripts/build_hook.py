"""Hatchling's hook: compiles the .pyx modules. They only save time, so a machine with no compiler goes without."""

import shutil
import tempfile
from pathlib import Path
from typing import Any

from Cython.Build import cythonize
from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from setuptools import Distribution, Extension
from setuptools.errors import CCompilerError, ExecError, PlatformError


class Compile(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = Path(tempfile.mkdtemp())
        libs, built = Path(self.root, "libs"), self._scratch / "built"
        try:
            _compile(libs, built)
        except (CCompilerError, ExecError, PlatformError) as error:
            self.app.display_warning(f"indexledger is built without its compiled parts, and will be slower: {error}")
        modules = {path: path.relative_to(built) for path in built.rglob("*") if path.is_file()}
        if version == "editable":
            # None may outlive its source, and one that is in use must not be written over.
            for stale in libs.rglob("*.so"):
                stale.unlink()
            for path, name in modules.items():
                shutil.copy(path, libs / name)
        elif modules:
            build_data["force_include"] |= {str(path): name.as_posix() for path, name in modules.items()}
            build_data |= {"pure_python": False, "infer_tag": True}

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(self._scratch)


def _compile(libs: Path, built: Path) -> None:
    extensions = [
        Extension(
            ".".join(path.relative_to(libs).with_suffix("").parts), [str(path)], extra_compile_args=["-O2", "-g0"]
        )
        for path in sorted(libs.rglob("*.pyx"))
    ]
    scratch = str(built.parent)
    translated = cythonize(extensions, build_dir=scratch, quiet=True)  # type: ignore[no-untyped-call]
    command = Distribution({"ext_modules": translated}).get_command_obj("build_ext")
    command.build_lib, command.build_temp, command.parallel = str(built), scratch, True
    command.ensure_finalized()
    command.run()
