"""Builds the Cython kernels; everything else is in pyproject.toml."""

import subprocess
from pathlib import Path
from typing import Any, ClassVar

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SIMD = Path("cy_kernels/simd")
# Cython's wrappers gain nothing from -O3, and no path may round differently by fusing a multiply and an add.
MODULE_FLAGS = ["-O2", "-g0", "-ffp-contract=off"]
KERNEL_FLAGS = ["-O3", "-ffp-contract=off", "-fno-math-errno", "-fvisibility=hidden", "-Wall", "-Wextra"]
# Python's own flags make signed overflow wrap, which would hide it from UBSan.
SANITIZER_FLAGS = ["-O1", "-g1", "-fno-wrapv", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
DIRECTIVES = {"language_level": 3, "boundscheck": False, "wraparound": False, "cdivision": True, "auto_pickle": False}


class BuildKernels(build_ext):
    """Compiles each SIMD file, and no other, for its extension, so that the result also runs on a CPU without it."""

    user_options: ClassVar = [*build_ext.user_options, ("sanitize", None, "build with AddressSanitizer and UBSan")]
    boolean_options: ClassVar = [*build_ext.boolean_options, "sanitize"]
    sanitize = False

    def build_extension(self, ext: Any) -> None:
        if self.sanitize:
            # The wrappers are large, and only their checks matter.
            ext.extra_compile_args = [*MODULE_FLAGS, *SANITIZER_FLAGS, "-O0"]
            ext.extra_link_args = SANITIZER_FLAGS
        if sources := c_sources(ext.name):
            ext.extra_objects = self._compile_kernels(sources)
        super().build_extension(ext)

    def _compile_kernels(self, sources: list[Path]) -> list[str]:
        plain = [path for path in sources if not path.stem.endswith(("_avx2", "_neon"))]
        simd = self._simd_for_target()
        if simd is None:
            return self._compile(plain, [])
        name, flags = simd
        tuned = [path for path in sources if path.stem.endswith(f"_{name}")]
        return self._compile(plain, [f"-DVQ_BUILD_{name.upper()}"]) + self._compile(tuned, flags)

    def _compile(self, sources: list[Path], flags: list[str]) -> list[str]:
        names = sorted(map(str, sources))
        flags = KERNEL_FLAGS + flags + (SANITIZER_FLAGS if self.sanitize else [])
        return list(self.compiler.compile(names, output_dir=self.build_temp, extra_postargs=flags))

    def _simd_for_target(self) -> tuple[str, list[str]] | None:
        """Asks the compiler, since a cross build's target is not this machine."""
        if "__x86_64__" in self._macros([]):
            return "avx2", ["-mavx2"]
        for flags in ([], ["-mfpu=neon"]):
            if "__ARM_NEON" in (macros := self._macros(flags)) and "__ARM_BIG_ENDIAN" not in macros:
                return "neon", flags
        return None

    def _macros(self, flags: list[str]) -> list[str]:
        command = [*self.compiler.compiler_so, *flags, "-dM", "-E", "-x", "c", "-"]
        return subprocess.run(command, input="", capture_output=True, text=True, check=False).stdout.split()


def c_sources(module: str) -> list[Path]:
    """`dispatch` holds the C code of every family in the table. The others' is in their own modules."""
    own = {f"cy_kernels.{family}": set(SIMD.glob(f"{family}_*.c")) for family in ("field_order", "vqm")}
    return sorted({**own, "cy_kernels.dispatch": set(SIMD.glob("*.c")).difference(*own.values())}.get(module, ()))


def extension(source: Path) -> Extension:
    name = f"cy_kernels.{source.stem}"
    return Extension(
        name,
        [str(source)],
        include_dirs=[str(SIMD)],
        depends=sorted(map(str, SIMD.glob("*.[ch]"))) if c_sources(name) else [],
        libraries=["m"],
        extra_compile_args=MODULE_FLAGS,
    )


setup(
    ext_modules=cythonize(
        [extension(source) for source in sorted(Path("cy_kernels").glob("*.pyx"))],
        include_path=[".", str(SIMD)],
        compiler_directives=DIRECTIVES,
        build_dir="build/cython",
    ),
    cmdclass={"build_ext": BuildKernels},
)
