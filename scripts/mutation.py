"""Mutation testing of the formulas and the risk stage. Arguments narrow it to modules, such as `k47 totals`.

Cosmic Ray makes the mutants; mutmut 3 would skip the tables of constants and the dataclasses. Cosmic Ray's own runner
edits the checkout and starts Python and the whole suite for each mutant, which takes seconds. Here a mutant lives in
the memory of a forked process, and meets its own module's tests first.
"""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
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
FOLDERS = ("standards", "risk")
LEAST_SHARE = 0.9
PROCESSES = 2
TIMEOUT = 60  # s
PYTEST_OPTIONS = ("--exitfirst", "--noconftest", "--assert=plain", "--tb=no", "--capture=no", "--quiet")
UNUSED_PLUGINS = ("faulthandler", "junitxml", "legacypath", "logging", "threadexception", "unraisableexception")
PRELOADED = ("numpy", "numpy.polynomial", "numpy.ma", "keraunic.engine.rows")

# Cosmic Ray swaps every operator for every other. Most of those, such as << for *, only raise a TypeError and flatter
# the result, so these are the swaps that a slip could make.
SWAPS = {
    "ReplaceBinaryOperator": "Add_Sub Sub_Add Mul_Div Div_Mul Pow_Mul BitAnd_BitOr BitOr_BitAnd",
    "ReplaceComparisonOperator": "Eq_NotEq NotEq_Eq Lt_LtE Lt_GtE LtE_Lt LtE_Gt Gt_GtE Gt_LtE GtE_Gt GtE_Lt Is_IsNot "
    "IsNot_Is",
    "ReplaceUnaryOperator": "Delete_USub Delete_Invert Delete_Not",
}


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
        super().__init__(f"keraunic.engine.{mutant.path.parent.name}.{mutant.path.stem}", str(mutant.path))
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


def passes(mutant: Mutant | None) -> bool:
    """Whether the tests pass with a mutant, or with none. A crash or a timeout is a failure."""
    folders = [ROOT / "tests" / "engine" / folder for folder in FOLDERS]
    own = [test for folder in folders for test in folder.glob(f"test_{mutant.path.stem}.py")] if mutant else []
    stages = [own, folders] if own else [folders]
    options = [*PYTEST_OPTIONS, *(f"-pno:{plugin}" for plugin in UNUSED_PLUGINS)]
    importers = [MutantImporter(mutant)] if mutant else []
    if child := os.fork():
        return os.waitpid(child, 0)[1] == 0
    failed = True
    try:
        signal.alarm(TIMEOUT)
        if mutant:
            for stream in (sys.stdout, sys.stderr):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        sys.meta_path[:0] = importers
        failed = any(pytest.main([*options, *map(str, tests)]) for tests in stages)
        sys.stdout.flush()
    finally:
        os._exit(failed)


def main(modules: Sequence[str]) -> int:
    """List the survivors and the share caught. Returns the exit status."""
    paths = [path for folder in FOLDERS for path in sorted((ROOT / "engine" / folder).glob("*.py"))]
    if unknown := set(modules) - {path.stem for path in paths}:
        sys.exit(f"No such module: {', '.join(sorted(unknown))}")
    os.environ.update(PYTEST_DISABLE_PLUGIN_AUTOLOAD="1", OPENBLAS_NUM_THREADS="1")
    sys.pycache_prefix = str(ROOT / "build" / "mutation")
    sys.dont_write_bytecode = False
    for name in PRELOADED:
        import_module(name)
    if not passes(None):
        sys.exit("The tests fail without a mutant.")

    names = list(operators())
    mutants = [each for path in paths if path.stem in modules or not modules for each in mutants_of(path, names)]
    print(f"Testing {len(mutants)} mutants. Survivors, as changed:", flush=True)
    caught = 0
    with ProcessPoolExecutor(PROCESSES, get_context("fork")) as pool:
        for mutant, survived in zip(mutants, pool.map(passes, mutants)):
            caught += not survived
            if survived:
                print(mutant, flush=True)
    share = caught / len(mutants)
    print(
        f"Caught {caught} of {len(mutants)} mutants: {100 * share:.1f} %. At least {100 * LEAST_SHARE:.0f} % must be."
    )
    return int(share < LEAST_SHARE)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
