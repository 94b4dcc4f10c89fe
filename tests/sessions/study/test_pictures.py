"""Pictures on their way from a study file to sidecars, models and reports."""

import json
from pathlib import Path
from types import SimpleNamespace

import pytest
from PIL import Image

from decoder.stimulation import Stimulation
from evospell.analysis.report.methods import _pictures
from sessions.bids.loading import display_of
from sessions.bids.privacy import publishable
from sessions.study.reading import parse_study
from sessions.study.settings import Study
from tests.paradigms.pictures import RED, save


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "O'Brien" / "[pilot] ü"
    for name in ("faces/b.png", "faces/a.jpg", "icons/water.png"):
        save(folder, name, Image.new("RGB", (4, 4), RED))
    return folder


def study(folder, keys):
    return parse_study(f"source: {{simulated: {{}}}}\nparadigm: {{{keys}}}", folder / "study.yaml")


def stored(study):
    return json.loads(json.dumps(publishable(study.paradigm.model_dump())))


def differences(paradigm, calibration):
    now, then = (
        Stimulation(display=display_of({"settings": {"paradigm": p}})) for p in (paradigm, calibration)
    )
    return now.differences(then)


def test_paths_start_at_the_study_file_and_a_sidecar_holds_only_their_names(folder):
    read = study(
        folder, r"layout: NO 1, flash_picture: faces, pictures: {NO: icons\water.png, 1: faces/b.png}"
    )
    assert read.paradigm.flash_picture == (folder / "faces" / "a.jpg", folder / "faces" / "b.png")
    assert read.paradigm.pictures["NO"] == folder / "icons" / "water.png"
    assert Study.model_validate(read.model_dump(mode="json")).paradigm == read.paradigm  # as workers get it
    assert stored(read)["flash_picture"] == ["a.jpg", "b.png"]
    assert stored(read)["pictures"] == {"NO": "water.png", "1": "b.png"}


def test_the_word_face_is_the_shipped_face_and_no_path(folder):
    read = study(folder, "flash_picture: [Face, ./face]")
    assert read.paradigm.flash_picture == ("face", folder / "face")
    assert Study.model_validate(read.model_dump(mode="json")).paradigm == read.paradigm


def test_a_model_from_before_there_were_pictures_was_calibrated_without_them(folder):
    older = Stimulation(display={"placement": "grid", "size": None, "colors": [[255, 255, 255]]})
    for keys, expected in (("", []), ("flash_picture: face", ["flash_picture face, not none"])):
        now = Stimulation(display=display_of({"settings": {"paradigm": stored(study(folder, keys))}}))
        assert now.differences(older) == expected
        assert now.differences(Stimulation()) == []  # another lab's run does not say


def test_only_other_flash_pictures_count_as_other_stimuli(folder):
    faces, plain = study(folder, "flash_picture: faces"), stored(study(folder, "flash_picture: null"))
    assert differences(faces.paradigm.model_dump(mode="json"), stored(faces)) == []
    assert differences(plain, stored(faces)) == ["flash_picture none, not a.jpg, b.png"]
    sidecar = next((Path(__file__).parents[2] / "released" / "1677e53" / "rowcol").rglob("*_eeg.json"))
    released = json.loads(sidecar.read_text(encoding="utf-8"))["evospell"]["settings"]["paradigm"]
    assert differences(plain, released) == differences(released, plain) == []
    assert differences(stored(faces), released) == ["flash_picture a.jpg, b.png, not none"]


@pytest.mark.parametrize(
    ("keys", "sentence"),
    [
        ({}, ""),
        ({"flash_picture": ["face"]}, "Each flash showed a drawn face over the lit symbols"),
        (
            {"flash_picture": ["a.png"], "placement": "center"},
            "Each flash showed a picture behind the symbol",
        ),
        (
            {"flash_picture": ["face", "a.png"], "pictures": {"A": "b.png"}},
            "Pictures stood for 1 of the symbols, and each flash showed one of 2 pictures in turn "
            "over the lit symbols",
        ),
    ],
)
def test_the_methods_paragraph_says_what_was_shown(keys, sentence):
    facts = {("settings", "paradigm"): {"kind": "p300", "placement": "grid"} | keys}
    assert _pictures(SimpleNamespace(recorded=lambda *place: facts.get(place))) == sentence
