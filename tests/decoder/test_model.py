import io
import json
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.synthetic import record
from decoder import archive
from decoder.errors import DecoderError
from decoder.model import Model
from decoder.playback import decode
from decoder.speller import SpellerOptions
from decoder.training import train


@pytest.fixture(scope="module")
def model():
    return train([[record("ABC", channels=2)]])


@pytest.fixture(scope="module")
def saved(model, tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "new folder" / "speller.model"
    model.save(path)
    return path


def edited(saved, change, checksum=False):
    """A copy whose members, and the JSON among them, went through `change`."""
    with zipfile.ZipFile(saved) as file:
        members = {name: file.read(name) for name in file.namelist()}
    document = json.loads(members.pop("model.json"))
    if not checksum:  # as the first release wrote them
        del document["sha256"]
    change(document, members)
    with zipfile.ZipFile(saved.with_name("edited"), "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in {"model.json": json.dumps(document), **members}.items():
            file.writestr(name, content)
    return saved.with_name("edited")


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def test_a_loaded_model_decodes_and_adapts_exactly_as_before(model, saved):
    loaded, run, options = Model.load(saved), record("DE", seed=1, channels=2), SpellerOptions(adapt=True)
    assert (loaded.signals, loaded.runs, loaded.cross_validation) == (
        model.signals,
        model.runs,
        model.cross_validation,
    )
    assert decode(loaded, [run], options) == decode(model, [run], options)


@given(position=st.floats(0, 0.999), cut=st.booleans())
def test_damage_anywhere_is_refused_or_harmless(model, saved, position, cut):
    content = bytearray(saved.read_bytes())
    content[int(position * len(content))] ^= 0xFF
    saved.with_name("damaged").write_bytes(content[: int(position * len(content))] if cut else content)
    try:
        loaded = Model.load(saved.with_name("damaged"))
    except DecoderError as error:
        assert "evospell train" in str(error)
    else:
        assert np.array_equal(loaded.pipelines[0].decoder.response_, model.pipelines[0].decoder.response_)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda document, _: document.update(version=3), "newer evospell"),
        (lambda document, _: document["readers"][0].update(decoder="os:system"), "no decoder"),
        (lambda document, _: document["readers"][0].update(rate=1e12), "damaged"),
        (lambda document, _: document["readers"][0]["state"].pop("response_"), "damaged"),
        (lambda document, _: document.update(runs=json.loads("[" * 50 + "]" * 50)), "nesting"),
        (lambda _, members: members.update({"arrays/0.npy": npy(np.array([{}], object))}), "damaged"),
        (lambda _, members: members.update({"arrays/0.npy": npy(np.eye(3))}), "damaged"),
    ],
)
def test_a_newer_or_unfitting_model_is_refused(saved, change, message):
    with pytest.raises(DecoderError, match=message):
        Model.load(edited(saved, change))


@pytest.mark.parametrize(
    "change",
    [
        lambda document, _: document["readers"][0]["scores"].update(separation=0.5),
        lambda _, members: members.update({"arrays/0.npy": npy(np.eye(2))}),
    ],
)
def test_an_edit_that_would_still_decode_is_refused(saved, change):
    assert Model.load(edited(saved, change)).runs
    with pytest.raises(DecoderError, match="changed after it was trained"):
        Model.load(edited(saved, change, checksum=True))


def test_an_oversized_file_is_refused_before_it_is_unpacked(saved, monkeypatch):
    monkeypatch.setattr(archive, "MAX_BYTES", 10**6)
    with pytest.raises(DecoderError, match="more than 1,000,000 bytes"):
        Model.load(edited(saved, lambda _, members: members.update(padding=bytes(2 * 10**6))))
