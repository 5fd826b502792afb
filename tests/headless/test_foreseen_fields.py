"""What is foreseen of each output layer before the work is true of the layer that the work gives."""

from keraunic import headless
from keraunic.engine.interface.algorithms import ALGORITHMS
from keraunic.engine.interface.specs import Gives
from keraunic.engine.io.postgis.writing import sql_type
from keraunic.engine.jobs.outcome import run_job
from keraunic.engine.runtime.foreseen import foresee, may_have_structures
from keraunic.tests.support.world import ORIGIN, line, point

KML = "<kml><Placemark><LineString><coordinates>1,42 1.01,42</coordinates></LineString></Placemark></kml>"


def test_every_layer_has_its_foreseen_fields_and_crs(world, monkeypatch):
    checked = set()

    def run_and_check(request, monitor):
        outcome = run_job(request, monitor)
        assert outcome.structures is None or may_have_structures(request)
        for name in (each.name for each in request.algorithm.destinations if each.gives is Gives.LAYER):
            layer, foreseen = outcome.layers[name](), foresee(request, name)
            types = {column.name: sql_type(column.kind) for column in layer.columns}
            assert not foreseen.columns.items() - types.items(), (request.algorithm.name, name)
            assert foreseen.has_geometry == (layer.geometry is not None)
            assert foreseen.crs is None or foreseen.crs.name == layer.crs.name
            checked.add(request.algorithm.name)
        return outcome

    monkeypatch.setattr("keraunic.headless.api.run_job", run_and_check)
    routes, masts = world.layer([line(0, 300)]), world.layer([(point(300), {"height": 40.0})])
    usual, stored, kml = {"ng": 4, "rho": 400}, world.file(".gpkg"), world.folder / "lines.kml"
    kml.write_text(KML, encoding="utf-8")
    headless.study(routes, structures=masts, **usual)
    headless.study(routes, plan=False, output_package=(package := world.file(".gpkg")), **usual)
    headless.compare(package, package)
    headless.study(routes, ng=0.01, rho=100)  # nothing to protect
    headless.split(routes, **usual)
    headless.assess(routes, structures=masts, output=stored, **usual)
    for algorithm in (headless.calculate, headless.trace, headless.protect):
        algorithm(stored)
    headless.redundancy(stored, second=stored)
    headless.route(routes, start=tuple(ORIGIN), end=(ORIGIN[0] + 300, ORIGIN[1]), build_cost=10, **usual)
    headless.density(world.layer([point(x, y) for x in range(0, 9000, 300) for y in range(0, 9000, 900)]), years=10)
    headless.collect(kml)
    with_layers = {name for name, each in ALGORITHMS.items() if any(o.gives is Gives.LAYER for o in each.destinations)}
    assert checked == with_layers
