"""The scenario bar and its dialogs on Qt 6."""

from keraunic.plugin.results.group import open_table


def test_a_study_is_kept_listed_and_offered_for_comparison(menu, results, screen):
    menu.iface.mainWindow().show()
    menu.show_panel()
    bar = menu.panel.scenarios
    bar.show_layer(layer := open_table(results["OUTPUT_PACKAGE"], "lines"))
    screen.click(bar.keep_button)
    bar.dialog.name.setText("R&D")
    screen.click(bar.dialog.button)
    screen.wait(lambda: bar.work is None)
    bar.menu.aboutToShow.emit()
    assert [each.text() for each in bar.menu.actions()] == [f"R&&D · {results['TOTAL_COST']:,.0f}\N{NO-BREAK SPACE}EUR"]
    screen.click(bar.compare_button)
    assert (bar.dialog.first.currentText(), bar.dialog.second.currentData()) == (
        "R&D",
        layer.source().partition("|")[0],
    )
    bar.dialog.second.setCurrentIndex(bar.dialog.first.currentIndex())
    assert not bar.dialog.button.isEnabled()
    screen.click(bar.dialog.cancel)
