"""Stands in for `qgis.gui` and the desktop's `iface`. Each widget derives from the Qt class that QGIS's own does."""

from PyQt6 import QtWidgets as widgets
from PyQt6.QtCore import QObject, pyqtSignal
from qgis.core import Inert

QgsProcessingGui = QgsRubberBand = QgsMapCanvas = QgsProcessingParameterWidgetFactoryInterface = Inert


class QgsGui(Inert):
    factories = {}  # noqa: RUF012
    processingGuiRegistry = classmethod(lambda cls: cls())

    def addParameterWidgetFactory(self, factory):
        return self.factories.setdefault(factory.parameterType(), factory) is factory

    def removeParameterWidgetFactory(self, factory):
        del self.factories[factory.parameterType()]


class QgsAbstractProcessingParameterWidgetWrapper(QObject):
    widgetValueHasChanged = pyqtSignal(object)

    def __init__(self, definition, kind):
        super().__init__()
        self.parameterDefinition = lambda: definition


class QgsModelDesignerDialog(widgets.QMainWindow):
    def loadModel(self, path):
        self.setWindowFilePath(path)


class QgsDockWidget(widgets.QDockWidget):
    def setUserVisible(self, visible):
        self.setVisible(visible)
        self.raise_()

    def isUserVisible(self):
        return self.isVisible()


class QgsFilterLineEdit(widgets.QLineEdit):
    setShowSearchIcon = Inert()


class QgsFileWidget(widgets.QWidget):
    fileChanged = pyqtSignal(str)
    StorageMode = setStorageMode = setFilter = Inert()

    def __init__(self):
        super().__init__()
        edit = widgets.QLineEdit()
        widgets.QHBoxLayout(self).addWidget(edit)
        edit.textChanged.connect(self.fileChanged)
        self.lineEdit, self.setFilePath = lambda: edit, edit.setText


class QgsProjectionSelectionWidget(widgets.QWidget):
    crsChanged = pyqtSignal(object)
    CrsOption = setOptionVisible = setCrs = Inert()


class QgsMapTool(QObject):
    deactivated = pyqtSignal()
    setCursor = Inert()


class QgsMapToolEmitPoint(QgsMapTool):
    canvasClicked = pyqtSignal(object, object)


class QgsVertexMarker(Inert):
    place, is_shown = None, False

    def setCenter(self, place):
        self.place = place

    def show(self):
        self.is_shown = True

    def hide(self):
        self.is_shown = False

    def isVisible(self):
        return self.is_shown


class _Crs(Inert):
    def authid(self):
        return "EPSG:32631"

    def isGeographic(self):
        return False


class _MapSettings:
    destinationCrs = _Crs


class _Canvas(widgets.QWidget):
    destinationCrsChanged, extentsChanged = pyqtSignal(), pyqtSignal()
    scene = extent = setExtent = setCenter = zoomScale = refresh = Inert()
    mapSettings, tool = _MapSettings, None

    def mapUnitsPerPixel(self):
        return 1.0

    scale = mapUnitsPerPixel

    def mapTool(self):
        return self.tool

    def setMapTool(self, tool):
        self.tool = tool

    def unsetMapTool(self, tool):
        self.tool = None
        tool.deactivated.emit()


class QgisInterface(QObject):
    currentLayerChanged = pyqtSignal(object)
    messageBar = layerTreeView = zoomToActiveLayer = Inert()

    def __init__(self):
        super().__init__()
        window, canvas, self._layer, self.layouts = widgets.QMainWindow(), _Canvas(), None, []
        menu = window.menuBar().addMenu("Plugins")
        window.setCentralWidget(canvas)
        window.resize(900, 760)
        window.show()
        self.mainWindow, self.mapCanvas, self.pluginMenu = lambda: window, lambda: canvas, lambda: menu
        self.addToolBar, self.openLayoutDesigner = window.addToolBar, self.layouts.append
        self.addDockWidget, self.removeDockWidget = window.addDockWidget, window.removeDockWidget

    def activeLayer(self):
        return self._layer

    def setActiveLayer(self, layer):
        self._layer = layer
        self.currentLayerChanged.emit(layer)
