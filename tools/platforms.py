"""Build the package for other Pythons, compilers and processors, and test each build.

Run it with `make platforms` or `make test-sanitized`. Environments and builds are kept in
build/platforms/, so a second run compiles only what changed.
"""

import argparse
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from benchmarks.report import DOCS, ROOT, write_table

# Simulations repeat the same passes, and the oracles spend their time outside the kernels.
SLOW = "cover or is_held or test_level or test_size or null_law or convex_solver or optimiser"
# Pytest's arguments for each named set of tests, from the folder tests/.
TESTS = {
    "core": "core base/test_cases.py base/test_proofs.py adaptive/test_kernels.py "
    "regression/test_against_coxph.py laws/test_fits.py",
    "quick": "core data files distributions base/test_cases.py base/test_proofs.py "
    "base/test_input_rules.py base/test_concurrency.py base/test_free_threading.py "
    "adaptive/test_kernels.py "
    "regression/test_against_coxph.py laws/test_fits.py saving/test_saving.py cli/test_command.py",
    "kernels": "core adaptive convex step smooth npmle shapes files/test_reader.py "
    "regression/test_likelihoods.py regression/test_against_coxph.py base/test_cases.py "
    f"base/test_proofs.py -k 'not ({SLOW})'",
    "all": ". ../docs ../README.md --ignore=../docs/conf.py --pyargs shapehaz",
}
CROSS_FILE = """\
[binaries]
c = '{compiler}'
cython = 'cython'
python = '{python}'
strip = 'aarch64-linux-gnu-strip'

[host_machine]
system = 'linux'
cpu_family = 'aarch64'
cpu = 'aarch64'
endian = 'little'
"""
FOLDER = ROOT / "build" / "platforms"
HEADER = ["Name", "Python", "Compiler", "NumPy", "SciPy", "pandas", "Tests", "Result"]


def run(*command: object, env: dict[str, str] | None = None) -> None:
    subprocess.run(list(map(str, command)), env=env, check=True)


def output(*command: object) -> str:
    return subprocess.check_output(list(map(str, command)), text=True).strip()


def requirements() -> list[str]:
    """List what the build and the tests need, with the package's own extras spelt out."""
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    extras = settings["project"]["optional-dependencies"]
    own, *needs = extras["test"]
    needs += [need for extra in re.findall(r"\w+", own)[1:] for need in extras[extra]]
    return [*settings["build-system"]["requires"], *settings["project"]["dependencies"], *needs]


@dataclass(frozen=True)
class Platform:
    """A Python from conda-forge, with the newest wheels of the libraries, and a C compiler."""

    name: str
    version: str = ""
    compiler: str = "gcc"
    options: tuple[str, ...] = ()  # Meson's
    tests: str = "quick"
    lacks: tuple[str, ...] = ()  # libraries with no wheel for it, whose tests are skipped

    @property
    def folder(self) -> Path:
        return FOLDER / self.name

    @property
    def python(self) -> Path:
        return self.folder / "env" / "bin" / "python"

    @property
    def builder(self) -> Path:
        """The Python that runs pip, Meson and Cython."""
        return self.python

    def prepare(self) -> None:
        needs = [need for need in requirements() if not need.startswith(self.lacks)]
        installed = self.folder / "installed.json"
        if not self.python.exists():
            self._create()
        if not installed.exists() or json.loads(installed.read_text("utf-8")) != needs:
            self._pip_install("--no-compile", "--prefer-binary", "ninja", *needs)
            installed.write_text(json.dumps(needs), "utf-8")

    def _create(self, *options: str) -> None:
        build = f"*_cp{self.version.replace('.', '')}"
        if self.version == "3.12":  # named before there were free-threaded builds
            build = "*_cpython"
        python = f"python={self.version.removesuffix('t')}.*={build}"
        options += ("--yes", "--quiet", "--override-channels", "--channel=conda-forge")
        run("micromamba", "create", *options, "--prefix", self.folder / "env", python, "pip")

    def _pip_install(self, *arguments: object) -> None:
        run(self.builder, "-m", "pip", "install", "--quiet", *arguments)

    def build(self, jobs: int) -> None:
        """Build a wheel, and unpack it where only this platform's tests will find it."""
        wheels, site = self.folder / "wheel", self.folder / "site"
        for old in (wheels, site):
            shutil.rmtree(old, ignore_errors=True)
        settings = [f"-Cbuild-dir={self.folder / 'build'}", f"-Ccompile-args=-j{jobs}"]
        settings += [f"-Csetup-args={option}" for option in self.options]
        path = f"{self.builder.parent}{os.pathsep}{os.environ['PATH']}"
        pip = [self.builder, "-m", "pip", "wheel", "--quiet", "--no-deps", "--no-build-isolation"]
        variables = os.environ | {"PATH": path, "CC": self.compiler}
        run(*pip, *settings, "--wheel-dir", wheels, ROOT, env=variables)
        shutil.unpack_archive(next(wheels.glob("*.whl")), site, "zip")

    def environment(self) -> dict[str, str]:
        return {"PYTHONPATH": str(self.folder / "site"), "MPLBACKEND": "Agg"}

    def test(self, tests: str) -> tuple[bool, str]:
        """Run a named set of tests, or pytest's arguments. Return the verdict and the counts."""
        variables, report = os.environ | self.environment(), self.folder / "tests.xml"
        variables["SHAPEHAZ_LACKS"] = " ".join(self.lacks)
        is_ours = f"import shapehaz; assert shapehaz.__file__.startswith({str(self.folder)!r})"
        run(self.python, "-P", "-c", is_ours, env=variables)
        report.unlink(missing_ok=True)
        pytest = [self.python, "-m", "pytest", "-q", "--capture=sys", "-p", "support.lacking"]
        pytest += [f"--junitxml={report}", *shlex.split(TESTS.get(tests, tests))]
        status = subprocess.call(list(map(str, pytest)), cwd=ROOT / "tests", env=variables)
        return status == 0, counts(report) if report.exists() else "crashed"

    def versions(self) -> list[str]:
        ask = "import sys, importlib.metadata as m; print(sys.version.split()[0] + sys.abiflags, "
        ask += "*map(m.version, ['numpy', 'scipy', 'pandas']))"
        python, *libraries = output(self.python, "-c", ask).split()
        number = output(self.compiler, "-dumpfullversion", "-dumpversion")
        return [python, f"{self.compiler} {number}", *libraries]


class Arm(Platform):
    """Built by this machine's Python with a cross compiler, and run under an emulator."""

    @property
    def python(self) -> Path:
        return self.folder / "env" / "bin" / "emulated-python"

    @property
    def builder(self) -> Path:
        return Path(sys.executable)

    def _create(self, *options: str) -> None:
        super()._create("--platform=linux-aarch64", "--no-pyc")
        # With -0, this script is sys.executable, so the tests' subprocesses are emulated too.
        emulator = 'qemu-aarch64 -L /usr/aarch64-linux-gnu -0 "$0"'
        self.python.write_text(f'#!/bin/sh\nexec {emulator} "${{0%/*}}/python" "$@"\n', "utf-8")
        self.python.chmod(0o755)
        machine = CROSS_FILE.format(compiler=self.compiler, python=self.python)
        (self.folder / "cross.ini").write_text(machine, "utf-8")

    def _pip_install(self, *arguments: object) -> None:
        target = self.folder / "env" / "lib" / f"python{self.version}" / "site-packages"
        tags = [f"--platform=manylinux_2_{minor}_aarch64" for minor in range(17, 35)]
        tags += ["--platform=manylinux2014_aarch64", f"--python-version={self.version}"]
        super()._pip_install(
            *tags, "--only-binary=:all:", "--upgrade", "--target", target, *arguments
        )

    def build(self, jobs: int) -> None:
        super().build(jobs)
        for module in sorted(self.folder.glob("site/shapehaz/_core/*/*.so")):
            code = output("aarch64-linux-gnu-objdump", "--disassemble", module)
            found = len(re.findall(r"\tf(?:add|sub|mul|div)\tv\d+\.2d", code))
            print(f"{module.parent.name}: {found} NEON instructions on pairs of doubles")
            if module.parent.name in ("evidence", "regression") and not found:
                raise SystemExit(f"The vector loops of {module.name} do not use NEON.")


class Sanitized(Platform):
    """This Python and its libraries, under AddressSanitizer and UBSan."""

    @property
    def builder(self) -> Path:
        return Path(sys.executable)

    def prepare(self) -> None:
        # A bare environment finds the libraries by path, and so misses the editable install.
        run(sys.executable, "-m", "venv", "--without-pip", self.folder / "env")

    def environment(self) -> dict[str, str]:
        # The sanitiser must be loaded first, and must find the C++ library whose throws it wraps.
        names = ("libasan.so", "libstdc++.so")
        return super().environment() | {
            "PYTHONPATH": f"{self.folder / 'site'}{os.pathsep}{sysconfig.get_path('platlib')}",
            "LD_PRELOAD": " ".join(output(self.compiler, f"-print-file-name={x}") for x in names),
            "ASAN_OPTIONS": "detect_leaks=0",
            "UBSAN_OPTIONS": "halt_on_error=1",
        }


PLATFORMS = [
    Platform("3.14", "3.14", tests="all"),
    Platform("3.15", "3.15", lacks=("cvxpy", "scikit-survival")),
    Platform("free-threaded", "3.14t", lacks=("cvxpy", "scikit-survival")),
    Platform("clang", "3.12", "clang"),
    Platform("plain-c", "3.13", "clang", options=("-Dgnu_extensions=false",)),
    Arm(
        "arm",
        "3.13",
        "aarch64-linux-gnu-gcc",
        options=(f"--cross-file={FOLDER / 'arm' / 'cross.ini'}",),
        tests="core",
        lacks=("cvxpy", "scikit-survival"),
    ),
]
SANITIZED = Sanitized(
    "sanitized",
    options=(
        *("-Db_sanitize=address,undefined", "-Db_lundef=false", "-Dboundscheck=true"),
        *("-Doptimization=1", "-Dc_args=-g1"),  # for the lines in a report
        "-Ddispatch=false",  # so that the path for the oldest CPUs is tested too
    ),
    tests="kernels",
)


def counts(report: Path) -> str:
    suite = ElementTree.parse(report).getroot()[0]
    total, skipped = int(suite.attrib["tests"]), int(suite.attrib["skipped"])
    failed = int(suite.attrib["failures"]) + int(suite.attrib["errors"])
    found = {"passed": total - skipped - failed, "skipped": skipped, "failed": failed}
    return ", ".join(f"{count:,} {outcome}" for outcome, count in found.items() if count)


def record(row: list[str]) -> None:
    """Put a row in the manual's table, in place of any for the same platform and tests."""
    page = (DOCS / "validation" / "platforms.md").read_text("utf-8")
    table = page.partition("<!-- table: platforms -->")[2].partition("<!--")[0]
    old = [line.strip("| ").split(" | ") for line in table.strip().splitlines()[2:]]
    rows = {(cells[0], cells[HEADER.index("Tests")]): cells for cells in [*old, row]}
    in_order = [rows[key] for each in PLATFORMS for key in sorted(rows) if key[0] == each.name]
    write_table("platforms", HEADER, in_order)


def main() -> None:
    known = {platform.name: platform for platform in [*PLATFORMS, SANITIZED]}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(known)}")
    parser.add_argument("--tests", help=f"one of {', '.join(TESTS)}, or pytest's arguments")
    parser.add_argument("--jobs", type=int, default=0, help="how many files to compile at once")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(known):
        parser.error(f"{min(unknown)!r} is not one of {', '.join(known)}.")
    failed = []
    for platform in [known[name] for name in arguments.names] or PLATFORMS:
        print(f"== {platform.name}", flush=True)
        tests, has_passed = arguments.tests or platform.tests, False
        with suppress(subprocess.CalledProcessError):  # which has printed its own cause
            platform.prepare()
            platform.build(arguments.jobs or os.cpu_count() or 1)
            has_passed, result = platform.test(tests)
            if platform in PLATFORMS and tests in TESTS:
                record([platform.name, *platform.versions(), tests, result])
        if not has_passed:
            failed.append(platform.name)
    if failed:
        raise SystemExit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
