"""Mutation testing: make one small change to the code at a time, and see whether the unit tests notice.

With no argument it tries every mutant of the formulas, and a seeded sample of those of the verdict and bill code.
Arguments narrow it to groups (`formulas`, `verdicts`, `bills`) or to modules (`k47 judging`). `--help` has the options.

Cosmic Ray makes the mutants; mutmut 3 would skip the tables of constants and the dataclasses. Cosmic Ray's own runner
edits the checkout and starts Python and the whole suite for each mutant, which takes seconds. Here a mutant lives in
the memory of a forked process, and meets its own module's tests first.
"""

from __future__ import annotations

import argparse
import os
import random
import resource
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from multiprocessing import get_context
from pathlib import Path
from types import CodeType
from typing import Any

import pytest
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator, operator_names

ROOT = Path(__file__).resolve().parents[1]
ENGINE, TESTS = ROOT / "engine", ROOT / "tests" / "engine"
LEAST_SHARE = 0.9
SAMPLE = 200  # mutants of the verdict and bill code. There are thousands, and each takes seconds.
LEAST_TIMEOUT = 60  # s for one mutant's tests
PATIENCE = 10  # A mutant hangs if its tests also take this many times as long as they do without it.
MOST_MEMORY = 4 << 30  # bytes of address space, since a mutant may ask for an endless array
PYTEST_OPTIONS = ("--exitfirst", "--noconftest", "--assert=plain", "--tb=no", "--capture=no", "--quiet")
UNUSED_PLUGINS = ("faulthandler", "junitxml", "legacypath", "logging", "threadexception", "unraisableexception")
PRELOADED = ("numpy", "numpy.polynomial", "numpy.ma", "shapely", "keraunic.engine.rows")

# The modules of each group, as patterns under engine/
GROUPS = {
    "formulas": ("standards/*.py", "risk/*.py"),
    "verdicts": (
        "network/induced/*.py",
        *(
            f"network/{name}.py"
            for name in ("judging", "network", "routing", "structure_risk", "tracing", "uncertainty")
        ),
    ),
    "bills": tuple(
        f"planning/{name}.py"
        for name in ("apply", "bill", "devices", "options", "planner", "prices", "pricing", "rounds", "spds", "verify")
    ),
}
# The folders under tests/engine/ whose tests must notice a mutant
FORMULA_TESTS = ("standards", "risk")
NETWORK_TESTS = ("network", "network/induced", "planning")

# Cosmic Ray swaps every operator for every other. Most of those, such as << for *, only raise a TypeError and flatter
# the result, so these are the swaps that a slip could make.
SWAPS = {
    "ReplaceBinaryOperator": "Add_Sub Sub_Add Mul_Div Div_Mul Pow_Mul BitAnd_BitOr BitOr_BitAnd",
    "ReplaceComparisonOperator": "Eq_NotEq NotEq_Eq Lt_LtE Lt_GtE LtE_Lt LtE_Gt Gt_GtE Gt_LtE GtE_Gt GtE_Lt Is_IsNot "
    "IsNot_Is",
    "ReplaceUnaryOperator": "Delete_USub Delete_Invert Delete_Not",
}


class Fate(Enum):
    """How the tests ended on a mutant. One that hangs counts as caught, but is listed."""

    SURVIVED = auto()
    CAUGHT = auto()
    HUNG = auto()


@dataclass(frozen=True)
class Mutant:
    """One change to one module."""

    path: Path
    line: int
    operator: str
    occurrence: int

    def source(self) -> str:
        """The module with the change."""
        return mutate_code(self.path.read_text(encoding="utf-8"), get_operator(self.operator)(), self.occurrence)

    def __str__(self) -> str:
        changed = self.source().splitlines()[self.line - 1].strip()
        return f"{self.path.relative_to(ROOT)}:{self.line}: {self.operator.split('/')[1]}: {changed}"


class MutantImporter(SourceFileLoader):
    """Imports a mutant in place of its module."""

    def __init__(self, mutant: Mutant) -> None:
        name = ".".join(("keraunic", *mutant.path.relative_to(ROOT).with_suffix("").parts))
        super().__init__(name, str(mutant.path))
        self.source = mutant.source()

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """Claim the mutated module alone."""
        return spec_from_file_location(name, self.path, loader=self) if name == self.name else None

    def get_code(self, fullname: str) -> CodeType:
        """Compile the mutant, which never reaches the bytecode cache."""
        return compile(self.source, self.path, "exec", dont_inherit=True)


def operators() -> Iterator[str]:
    """The names of the operators in use: those that need no configuration, less the unlikely swaps."""
    for name in sorted(operator_names()):
        family, _, swap = name.split("/")[1].partition("_")
        if not get_operator(name).arguments() and (family not in SWAPS or swap in SWAPS[family].split()):
            yield name


def is_inert(node: Any) -> bool:
    """Whether a node computes nothing: it lies in an annotation, or is the * that marks keyword-only parameters."""
    if node.type == "operator" and node.parent.type in ("parameters", "param"):
        return True
    while (parent := node.parent) is not None:
        if parent.type in ("annassign", "tfpdef") and node is parent.children[1 if parent.type == "annassign" else 2]:
            return True
        if parent.type == "funcdef" and node is parent.annotation:
            return True
        node = parent
    return False


def mutants_of(path: Path, names: Sequence[str]) -> Iterator[Mutant]:
    """Every mutant that these operators make of a module."""
    source = path.read_text(encoding="utf-8")
    lines = source.splitlines()
    nodes = list(ast_nodes(get_ast(source)))
    for name in names:
        operator = get_operator(name)()
        places = [(node, start[0]) for node in nodes for start, _ in operator.mutation_positions(node)]
        for occurrence, (node, line) in enumerate(places):
            if not is_inert(node) and lines[line - 1] != "if TYPE_CHECKING:":
                yield Mutant(path, line, name, occurrence)


def fate_of(mutant: Mutant | None, folders: Sequence[str], timeout: int = 0) -> Fate:
    """Run the tests of some folders in a forked process, with a mutant or with none.

    A crash counts as caught. `timeout` is in seconds, and 0 sets no limit.
    """
    tests = [test for folder in folders for test in sorted((TESTS / folder).glob("test_*.py"))]
    own = [test for test in tests if mutant and test.stem == f"test_{mutant.path.stem}"]
    stages = [stage for stage in (own, [test for test in tests if test not in own]) if stage]
    options = [*PYTEST_OPTIONS, *(f"-pno:{plugin}" for plugin in UNUSED_PLUGINS)]
    importers = [MutantImporter(mutant)] if mutant else []
    if child := os.fork():
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        return {0: Fate.SURVIVED, -signal.SIGALRM: Fate.HUNG}.get(code, Fate.CAUGHT)
    failed = True
    try:
        signal.alarm(timeout)
        resource.setrlimit(resource.RLIMIT_AS, (MOST_MEMORY, MOST_MEMORY))
        if mutant:
            for stream in (sys.stdout, sys.stderr):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        sys.meta_path[:0] = importers
        failed = not stages or any(pytest.main([*options, *map(str, stage)]) for stage in stages)
        sys.stdout.flush()
    finally:
        os._exit(failed)


def catches_enough(title: str, mutants: Sequence[Mutant], folders: Sequence[str], processes: int) -> bool:
    """Try some mutants, print those that survive or hang, and return whether the tests caught the least share."""
    started = time.monotonic()
    if fate_of(None, folders) is not Fate.SURVIVED:
        sys.exit("The tests fail without a mutant. Mend them first.")
    timeout = max(LEAST_TIMEOUT, round(PATIENCE * (time.monotonic() - started)))
    print(f"Testing {len(mutants)} mutants of {title}. Those that survive or hang are listed as changed:", flush=True)
    caught = 0
    with ProcessPoolExecutor(processes, get_context("fork")) as pool:
        for mutant, fate in zip(mutants, pool.map(partial(fate_of, folders=folders, timeout=timeout), mutants)):
            caught += fate is not Fate.SURVIVED
            if fate is not Fate.CAUGHT:
                print(f"{fate.name.lower()}: {mutant}", flush=True)
    share = caught / len(mutants)
    print(f"Caught {caught} of {len(mutants)}: {100 * share:.1f} %. At least {100 * LEAST_SHARE:.0f} % must be.")
    return share >= LEAST_SHARE


def main() -> int:
    """Test the mutants that the command line asks for, and return the exit status."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", help="groups or modules; all of them by default")
    parser.add_argument("--sample", type=int, default=SAMPLE, help="the most mutants of verdict and bill code to try")
    parser.add_argument("--seed", type=int, default=0, help="the seed that draws the sample")
    parser.add_argument("--processes", type=int, default=2, help="how many mutants are tested at once")
    given = parser.parse_args()
    group_of = {path: group for group, patterns in GROUPS.items() for each in patterns for path in ENGINE.glob(each)}
    if unknown := set(given.names) - {*GROUPS, *(path.stem for path in group_of)}:
        parser.error(f"no such group or module: {', '.join(sorted(unknown))}. GROUPS in this script lists them.")
    wanted = [path for path in sorted(group_of) if not given.names or {path.stem, group_of[path]} & set(given.names)]

    os.environ.update(PYTEST_DISABLE_PLUGIN_AUTOLOAD="1", OPENBLAS_NUM_THREADS="1")
    sys.pycache_prefix = str(ROOT / "build" / "mutation")
    sys.dont_write_bytecode = False
    for name in PRELOADED:
        import_module(name)

    names = list(operators())
    mutants = [each for path in wanted for each in mutants_of(path, names)]
    formulas = [each for each in mutants if group_of[each.path] == "formulas"]
    others = [each for each in mutants if group_of[each.path] != "formulas"]
    drawn = random.Random(given.seed).sample(range(len(others)), min(given.sample, len(others)))
    batteries = (
        ("the formulas", formulas, FORMULA_TESTS),
        (f"the verdict and bill code's {len(others)}", [others[at] for at in sorted(drawn)], NETWORK_TESTS),
    )
    passed = [catches_enough(title, some, folders, given.processes) for title, some, folders in batteries if some]
    if not passed:
        parser.error("that leaves no mutant to test. Give a larger sample, or other modules.")
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
