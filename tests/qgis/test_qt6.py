"""The source uses nothing that Qt 6 or QGIS 4 has dropped. This reads the code: it is no test on QGIS 4.

It looks for what QGIS's scripts/pyqt5_to_pyqt6 looks for, and for a few more removals. tests/qt6 runs the
widgets on Qt 6, but only this check sees QGIS's own enums.
"""

import ast
import enum
import importlib
import re

import pytest

from keraunic.engine.resources import ROOT

SOURCES = [ROOT / "__init__.py", *ROOT.glob("plugin/**/*.py"), *ROOT.glob("processing_algorithms/**/*.py")]
GONE = {
    r"(?m)^ *(from|import) (PyQt[56]|sip)\b": "import through qgis.PyQt",
    r"qgis\.PyQt\.Qt\b": "import from QtCore, QtGui or QtWidgets",
    r"\b(exec_|print_)\b": "drop the underscore",
    r"\bQRegExp|RegExp\(": "use QRegularExpression",
    r"\bQDesktopWidget\b|\.desktop\(\)": "use QScreen",
    r"\bqApp\b": "use QApplication.instance()",
    r"\bQTextCodec\b|\.setCodec\(": "use Python's codecs",
    r"\bresources_rc\b": "load files by path",
    r"\bQVariant\((QVariant\.\w+)?\)": "use NULL",
    r"\bQVariant\.Type\.": "drop Type",
    r"\b(activated|highlighted|currentIndexChanged)\[str\]": "use the signal for text",
    r"[mM]etricsF?(\([^()]*\))?\.width\(": "use horizontalAdvance",
    r"\.(MidButton|TextColorRole|BackgroundColorRole|HighQualityAntialiasing)\b": "use the newer name",
    r"\.setMargin\(": "use setContentsMargins",
    r"\bQDateTime\(QDate\([^()]*\)\)|\bQDateTime\(([^(),]+,){7}": "give a QDate and a QTime",
    r"\bint\(\w+\.(type|subType|dataType|geometryType|checkState)\(": "use enum_number",
    r"\bprocessing\.gui\b|\bWidgetWrapper\b": "use the public functions of processing",
    r"\bQgsProcessingAlgorithmDialogBase\b": "QGIS 4.2 renames it; use processing.createAlgorithmDialog",
    r"\.setMinimal\(|\.setStyleFont\(": "QGIS deprecates it",
}
# What QGIS 3 needs and QGIS 4 silences, drops or deprecates. A file that uses one must also use its heir.
HEIRS = {
    "messageReceived": "messageReceivedWithFormat",
    "ModelerDialog": "QgsModelDesignerDialog",
    "ProcessingLog": "historyProviderRegistry",
    "createAlgorithmDialog": "showWidget",
    "setAutoUpdateModel": "setSyncMode",
}


def qgis_names(tree):
    """What each name that is imported from QGIS stands for."""
    found = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and (node.module or "").split(".")[0] == "qgis":
            module = importlib.import_module(node.module)
            found.update({each.asname or each.name: getattr(module, each.name, None) for each in node.names})
    return found


def resolved(node, names):
    if isinstance(node, ast.Attribute):
        return getattr(resolved(node.value, names), node.attr, None)
    return names.get(node.id) if isinstance(node, ast.Name) else None


def is_unscoped(node, names):
    """Whether an enum's member is taken from the class round the enum."""
    owner, member = resolved(node.value, names), resolved(node, names)
    is_member = isinstance(member, enum.Enum) or type(type(member)).__name__ == "enumtype"
    # qgis.PyQt keeps QVariant's types as they were.
    if not is_member or getattr(owner, "__name__", "") == "QVariant":
        return False
    return owner is not type(member)


def faults(source):
    tree = ast.parse(source)
    names, code = qgis_names(tree), ast.unparse(tree)
    found = [f"{match[0]}: {remedy}" for pattern, remedy in GONE.items() for match in re.finditer(pattern, code)]
    words = set(re.findall(r"\w+", code))
    found += [f"{old}: use {new} where it exists" for old, new in HEIRS.items() if old in words and new not in words]
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and is_unscoped(node, names):
            found.append(f"{ast.unparse(node)}: name its enum, {type(resolved(node, names)).__name__}")
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "addAction" and len(node.args) > 3:
            found.append("addAction with a shortcut: make the QAction first")
    return found


def test_the_plugin_is_written_for_qt_6():
    found = {str(path.relative_to(ROOT)): faults(path.read_text("utf-8")) for path in SOURCES}
    assert "plugin/menu.py" in found
    assert [f"{path}: {fault}" for path, each in found.items() for fault in each] == []


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Qt.AlignLeft", "Qt.AlignmentFlag.AlignLeft"),
        ("core.QgsProcessing.TypeVectorLine", "core.QgsProcessing.SourceType.TypeVectorLine"),
        ("core.Qgis.Warning", "core.Qgis.MessageLevel.Warning"),
        ("dialog.exec_()", "dialog.exec()"),
        ("from PyQt5 import QtGui", "from qgis.PyQt import QtGui"),
        ("model.setFilterRegExp(text)", "model.setFilterRegularExpression(text)"),
        ("self.fontMetrics().width(text)", "self.fontMetrics().horizontalAdvance(text)"),
        ("menu.addAction(icon, text, slot, keys)", "menu.addAction(action)"),
        ("int(field.type())", "enum_number(field.type())"),
        ("log.messageReceived", "log.messageReceivedWithFormat if is_new else log.messageReceived"),
        ("from processing.gui.wrappers import dialogTypes", "import processing"),
    ],
)
def test_the_check_tells_old_from_new(old, new):
    imports = "from qgis import core\nfrom qgis.PyQt.QtCore import Qt\n"
    assert (len(faults(imports + old)), faults(imports + new)) == (1, [])
