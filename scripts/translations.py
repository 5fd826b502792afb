"""Write every translatable text as a Qt Linguist file. Usage: translations FILE.ts

Qt's own extractor would miss the texts that are declared as data or passed to errors.
"""

from __future__ import annotations

import ast
import sys
from pathlib import Path
from xml.etree import ElementTree

from ..engine.interface import fields
from ..engine.interface.algorithms import ALGORITHMS
from ..engine.interface.algorithms.design import GROUPS
from ..engine.interface.specs import Takes
from ..engine.notes import Note
from ..engine.presentation.templates import template_texts
from ..engine.resources import ROOT
from ..engine.standards.editions import DOCUMENTS

_CALLS = ("tr", "InputError", "OutputError", "Cancelled", "say", "remark", "warn", "stage")


def source_texts() -> list[str]:
    """Each text once, sorted."""
    texts = {
        *GROUPS,
        *template_texts(),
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
    for path in (
        path for folder in ("engine", "plugin", "processing_algorithms") for path in (ROOT / folder).rglob("*.py")
    ):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            called = isinstance(node, ast.Call) and getattr(node.func, "id", getattr(node.func, "attr", "")) in _CALLS
            if called and isinstance(node, ast.Call) and node.args and isinstance(node.args[0], ast.Constant):
                texts.add(str(node.args[0].value))
    return sorted(texts)


def write_template(path: Path) -> None:
    """A file with no translation in it yet."""
    root = ElementTree.Element("TS", version="2.1", sourcelanguage="en")
    context = ElementTree.SubElement(root, "context")
    ElementTree.SubElement(context, "name").text = "Keraunic"
    for text in source_texts():
        message = ElementTree.SubElement(context, "message")
        ElementTree.SubElement(message, "source").text = text
        ElementTree.SubElement(message, "translation", type="unfinished")
    ElementTree.indent(root)
    path.parent.mkdir(parents=True, exist_ok=True)
    ElementTree.ElementTree(root).write(path, "utf-8", xml_declaration=True)


if __name__ == "__main__":
    write_template(Path(sys.argv[1]))
