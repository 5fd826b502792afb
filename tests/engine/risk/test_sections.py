from keraunic.engine.standards.cable import BURIED, RADIO
from keraunic.tests.support.inputs import ARMOURED, BARE, DIELECTRIC, sections


def test_which_sections_hold_metal_and_which_signal_on_it():
    found = sections(
        cable=[BARE, ARMOURED, DIELECTRIC, BARE, BARE],
        installation=[BURIED, BURIED, BURIED, RADIO, BURIED],
        protection=["wire", "", "", "", "dielectric"],
    )
    assert found.has_metal.tolist() == [True, True, False, False, False]
    assert found.metallic.tolist() == [True, False, False, False, False]
