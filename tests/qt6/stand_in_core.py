"""Stands in for `qgis.core`, with just enough of a project, its layers and its tasks to fill the plugin's widgets.

Signals are real PyQt 6 signals, and a layer holds the real rows of a GeoPackage. Every other name is `Inert`.
"""

import enum
import itertools
import re
from pathlib import Path
from types import SimpleNamespace

import pyogrio
import shapely
from PyQt6.QtCore import QObject, QTimer, pyqtSignal
from PyQt6.QtGui import QIcon


class _Anything(type):
    def __getattr__(cls, name):
        if name.startswith("_"):
            raise AttributeError(name)
        return Inert()


class Inert(metaclass=_Anything):
    """Takes any arguments and has any attribute. It plays the parts of QGIS that touch no widget."""

    def __init__(self, *_, **__):
        pass

    def __getattr__(self, name):
        return getattr(Inert, name)

    def __call__(self, *_, **__):
        return Inert()

    def __iter__(self):
        return iter(())


def __getattr__(name):
    if not name.startswith("Qgs"):
        raise AttributeError(name)
    return globals().setdefault(name, type(name, (Inert,), {}))


NULL = None


class Qgis(Inert):
    QGIS_VERSION_INT = 40400


class QgsCsException(Exception):
    pass


class QgsProcessingException(Exception):
    pass


class QgsWkbTypes:
    GeometryType = enum.IntEnum("GeometryType", "PointGeometry LineGeometry PolygonGeometry", start=0)


class QgsGeometry(Inert):
    def __init__(self, shape=None):
        self.shape = shape

    @staticmethod
    def collectGeometry(parts):
        return QgsGeometry(shapely.GeometryCollection([each.shape for each in parts]))

    def isEmpty(self):
        return self.shape is None or self.shape.is_empty

    def length(self):
        return self.shape.length

    def interpolate(self, distance):
        return QgsGeometry(self.shape.interpolate(distance))

    def centroid(self):
        return QgsGeometry(self.shape.centroid)

    def asPoint(self):
        return self.shape.x, self.shape.y

    def boundingBox(self):
        west, south, east, north = self.shape.bounds
        return SimpleNamespace(width=lambda: east - west, height=lambda: north - south, buffered=lambda _: self.shape)


class QgsCoordinateTransform(Inert):
    def transform(self, point):
        return point


class QgsFields(list):
    def names(self):
        return list(self)

    def indexOf(self, name):
        return self.index(name) if name in self else -1


class QgsFeature:
    def __init__(self, number, values, shape):
        self._number, self._values, self._shape = number, values, shape

    def __getitem__(self, key):
        return self._values[key] if isinstance(key, str) else list(self._values.values())[key]

    def attributes(self):
        return list(self._values.values())

    def id(self):
        return self._number

    def hasGeometry(self):
        """Only the reading of a plan's map asks, which stops here, since nothing can be projected."""
        return False

    def geometry(self):
        return QgsGeometry(self._shape)


class QgsFeatureRequest(Inert):
    def accepts(self, feature):
        return True

    def setFlags(self, flags):
        return self

    def setFilterFids(self, ids):
        self.accepts = lambda feature: feature.id() in ids
        return self

    def setFilterExpression(self, expression):
        """The plugin's one expression asks for the rows of some ways."""
        ways = [int(each) for each in re.findall(r'"first_way" <= (\d+)', expression)]
        self.accepts = lambda feature: any(feature["first_way"] <= way <= feature["last_way"] for way in ways)
        return self


class _Cursor:
    def __init__(self, features):
        self._features = iter(features)

    def __iter__(self):
        return self

    def __next__(self):
        return next(self._features)

    def close(self):
        self._features = iter(())


class _Properties:
    def customProperty(self, key):
        return vars(self).get(key)

    def setCustomProperty(self, key, value):
        vars(self)[key] = value


class QgsVectorLayer(QObject, _Properties):
    LayerOptions = Inert
    layerModified, afterRollBack, afterCommitChanges = pyqtSignal(), pyqtSignal(), pyqtSignal()
    subsetStringChanged, updatedFields, dataSourceChanged = pyqtSignal(), pyqtSignal(), pyqtSignal()
    dataChanged, styleChanged, customPropertyChanged = pyqtSignal(), pyqtSignal(), pyqtSignal(str)
    _numbers = itertools.count()

    def __init__(self, source, name, *_):
        super().__init__()
        self._source, self._name, self._id, self.style = source, name, f"layer{next(self._numbers)}", None
        path, _, table = source.partition("|layername=")
        self._is_valid = not table or table in pyogrio.list_layers(path)[:, 0]
        self._fields, self._features, self._shapes = QgsFields(), [], []
        if self._is_valid:
            facts, _, blobs, columns = pyogrio.raw.read(path, layer=table or None)
            self._fields = QgsFields(facts["fields"])
            self._shapes = [] if blobs is None else shapely.from_wkb(blobs).tolist()
            rows = zip(*(column.tolist() for column in columns))
            for number, (row, shape) in enumerate(itertools.zip_longest(rows, self._shapes)):
                values = [None if each != each else each for each in row or ()]  # NULL is None on Qt 6
                self._features.append(QgsFeature(number, dict(zip(self._fields, values)), shape))

    def id(self):
        return self._id

    def name(self):
        return self._name

    def source(self):
        return self._source

    def providerType(self):
        return "ogr"

    def isModified(self):
        return False

    isEditable = readOnly = isModified
    setReadOnly = Inert()

    def isValid(self):
        return self._is_valid

    def subsetString(self):
        return ""

    def isSpatial(self):
        return any(self._shapes)

    def geometryType(self):
        return QgsWkbTypes.GeometryType(shapely.get_dimensions(self._shapes).max())

    def crs(self):
        return Inert()

    def fields(self):
        return self._fields

    def featureCount(self):
        return len(self._features)

    def getFeatures(self, request=None):
        return _Cursor(each for each in self._features if request is None or request.accepts(each))

    def uniqueValues(self, index):
        return {each[index] for each in self._features}

    def importNamedStyle(self, document):
        self.style = document.documentElement().tagName()

    def triggerRepaint(self):
        pass


def QgsVectorLayerFeatureSource(layer):
    return layer


class QgsProviderRegistry(Inert):
    instance = classmethod(lambda cls: cls())

    def decodeUri(self, provider, source):
        return dict(zip(("path", "layerName"), source.split("|layername=")))


class QgsLayerTreeLayer(Inert):
    def __init__(self, layer):
        self.layer = lambda: layer


class QgsLayerTreeGroup(_Properties):
    findLayer = setItemVisibilityCheckedParentRecursive = Inert()

    def __init__(self):
        self._nodes, self._groups = [], []

    def insertGroup(self, position, name):
        self._groups.append(QgsLayerTreeGroup())
        return self._groups[-1]

    def insertChildNode(self, position, node):
        self._nodes.insert(position, node)

    def insertLayer(self, position, layer):
        self.insertChildNode(position, QgsLayerTreeLayer(layer))
        return self._nodes[position]

    def findGroups(self):
        return list(self._groups)

    def findLayers(self):
        return [*self._nodes, *(node for group in self._groups for node in group.findLayers())]


class QgsProject(QObject):
    layersAdded, layersRemoved, layersWillBeRemoved = pyqtSignal(list), pyqtSignal(list), pyqtSignal(list)
    readProject, projectSaved, cleared = pyqtSignal(object), pyqtSignal(), pyqtSignal()
    writeProject, fileNameChanged, pathResolver = pyqtSignal(object), pyqtSignal(), Inert()
    instance = classmethod(lambda cls: cls.current)

    def __init__(self, folder):
        super().__init__()
        self._layers, self._entries, self._root = {}, {}, QgsLayerTreeGroup()
        self.homePath = self.absolutePath = lambda: str(folder)
        self.fileName, self.baseName = lambda: str(Path(folder, "net.qgz")), lambda: "net"
        self.readPath = self.writePath = str
        self.projectStorage = lambda: None
        self.layoutManager = Inert
        QgsProject.current = self

    def layerTreeRoot(self):
        return self._root

    def mapLayers(self):
        return self._layers

    def mapLayer(self, key):
        return self._layers.get(key)

    def addMapLayer(self, layer, to_tree=True):
        self._layers[layer.id()] = layer
        if to_tree:
            self._root.insertLayer(0, layer)
        self.layersAdded.emit([layer])
        return layer

    def readEntry(self, scope, key):
        return self._entries.get(key, ""), key in self._entries

    def writeEntry(self, scope, key, value):
        self._entries[key] = value


class QgsProcessingFeedback(QObject):
    progressChanged = pyqtSignal(float)

    def __init__(self, *_):
        super().__init__()
        self._is_cancelled = False

    def cancel(self):
        self._is_cancelled = True

    def isCanceled(self):
        return self._is_cancelled


class QgsTask(QObject):
    Flag = enum.IntFlag("Flag", "CanCancel CancelWithoutPrompt Hidden")

    def __init__(self, *_):
        super().__init__()

    def cancel(self):
        pass


class QgsProcessingAlgRunnerTask(QgsTask):
    """Reports progress, and then ends with the results that a test has put here."""

    executed = pyqtSignal(bool, dict)
    results = None

    def __init__(self, algorithm, parameters, context, feedback):
        super().__init__()
        self._feedback, self.cancel = feedback, feedback.cancel

    def run(self):
        self._feedback.setProgressText("Working")
        self._feedback.progressChanged.emit(37.5)
        return not self._feedback.isCanceled()

    def finished(self, succeeded):
        self.executed.emit(succeeded, self.results)


class _Algorithm(Inert):
    def checkParameterValues(self, parameters, context):
        return True, ""


class QgsApplication(Inert):
    locale = staticmethod(lambda: "en")
    getThemeIcon = staticmethod(lambda name: QIcon())
    qgisSettingsDirPath = staticmethod(lambda: QgsProject.instance().homePath())
    taskManager = processingRegistry = classmethod(lambda cls: cls())

    def addTask(self, task):
        QTimer.singleShot(0, lambda: task.finished(task.run()))

    def createAlgorithmById(self, name):
        return _Algorithm()


class QgsProcessingUtils(Inert):
    tempFolder = QgsApplication.qgisSettingsDirPath
