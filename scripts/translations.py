"""Bring the catalogues in `resources/i18n` up to date, and print what they lack as JSON.

Usage: translations [FILE.json]. The file holds translations to merge in, in the form that is printed.
xgettext would miss the texts that are declared as data or passed to errors.
"""

from __future__ import annotations

import ast
import json
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from string import Formatter

from ..engine.interface import fields
from ..engine.interface.algorithms import ALGORITHMS
from ..engine.interface.algorithms.design import GROUPS
from ..engine.interface.specs import Takes
from ..engine.languages import TRANSLATED, Language, read_catalogue
from ..engine.notes import Note
from ..engine.presentation.templates import template_texts
from ..engine.resources import ROOT
from ..engine.standards.editions import DOCUMENTS

_CALLS = ("tr", "InputError", "OutputError", "Cancelled", "say", "remark", "warn", "stage")
_FOLDERS = ("engine", "headless", "plugin", "processing_algorithms")
_HEADER = """# Keraunic's texts, translated by a language model. No native speaker has reviewed them.
# The terms follow {terms}.
msgid ""
msgstr ""
"Project-Id-Version: Keraunic\\n"
"Language: {code}\\n"
"MIME-Version: 1.0\\n"
"Content-Type: text/plain; charset=UTF-8\\n"
"Content-Transfer-Encoding: 8bit\\n"
"""
_TERMS = {"fr": "the French editions of IEC 61663 and ITU-T K.25", "zh_Hans": "GB/T 19856.1"}


def source_texts() -> list[str]:
    """Each text once, sorted."""
    texts = {
        *GROUPS,
        *template_texts(),
        *_called_texts(),
        *(source for rows in GROUPS.values() for _, _, source in rows),
        *(note.value for note in Note),
        *(document.status for document in DOCUMENTS),
        *(each.value for each in Takes),
        *(each.alias for layer in fields.LAYERS.values() for each in layer),
    }
    for algorithm in ALGORITHMS.values():
        texts |= {algorithm.title, algorithm.group, *algorithm.paragraphs}
        texts |= {text for each in algorithm.outputs for text in (each.label, each.help)}
        texts |= {text for each in algorithm.parameters for text in (each.label, each.help, *each.options.values())}
    return sorted(texts - {""})


def _called_texts() -> Iterator[str]:
    for path in (path for folder in _FOLDERS for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", getattr(node.func, "attr", "")) in _CALLS:
                yield from (text for first in node.args[:1] for text in _literals(first))


def _literals(node: ast.expr) -> list[str]:
    if isinstance(node, ast.IfExp):
        return _literals(node.body) + _literals(node.orelse)
    return [node.value] if isinstance(node, ast.Constant) and isinstance(node.value, str) else []


def placeholders(text: str) -> set[tuple[str, str | None]]:
    """The name and format of each value that a text takes."""
    return {(name, spec) for _, name, spec, _ in Formatter().parse(text) if name is not None}


def write_catalogue(language: Language, entries: Mapping[str, str]) -> None:
    """One entry a text. An empty translation shows the English."""
    blocks = [_HEADER.format(code=language.code, terms=_TERMS[language.code])]
    blocks += [f"msgid {_quoted(source)}\nmsgstr {_quoted(target)}\n" for source, target in entries.items()]
    language.path.write_text("\n".join(blocks), encoding="utf-8")


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def update(given: Mapping[str, Mapping[str, str]]) -> dict[str, dict[str, str]]:
    """Merge translations in, by text and language, and drop stale entries. Returns those that are still empty."""
    texts = source_texts()
    missing: dict[str, dict[str, str]] = {}
    for language in TRANSLATED:
        known = read_catalogue(language.path)
        entries = {text: given.get(text, {}).get(language.code) or known.get(text, "") for text in texts}
        for source, target in entries.items():
            if not target:
                missing.setdefault(source, {})[language.code] = ""
            elif placeholders(target) != placeholders(source):
                sys.exit(f"'{target}' must have the placeholders of '{source}'. Correct it, and run again.")
        write_catalogue(language, entries)
    return missing


if __name__ == "__main__":
    merged = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8")) if sys.argv[1:] else {}
    print(json.dumps(update(merged), ensure_ascii=False, indent=1))
