"""BrainFlow's real drivers on stand-ins that are set up wrongly, or that hide a loss."""

import numpy as np
import pytest

from hardware.acquisition import Acquisition
from hardware.errors import HardwareError
from hardware.quality import assess
from hardware.settings import SourceSettings
from hardware.sources.opening import open_source
from tests.hardware.rig import listen
from tests.hardware.stand_ins.cyton import Cyton
from tests.hardware.stand_ins.dongles import ADDRESS, Ganglion
from tests.hardware.stand_ins.serial_line import electrodes_in, needs_terminals, plugged_in
from tests.hardware.stand_ins.unicorn import write_unicorn


def record(device, seconds=2, **settings):
    with (
        plugged_in(device) as port,
        Acquisition(open_source(SourceSettings(serial_port=port, **settings))) as board,
    ):
        return board.info, *listen(board, seconds)


@needs_terminals
def test_a_daisy_that_was_left_on_is_switched_off_and_named():
    info, data, said = record(Cyton(daisy=True), board="cyton")
    assert electrodes_in(data, info.rate) == list(range(8))
    assert "has a Daisy" in said and "cyton-daisy" in said


@needs_terminals
def test_a_missing_daisy_is_refused():
    with pytest.raises(HardwareError, match=r"finds no Daisy.*'board: cyton'"):
        record(Cyton(), board="cyton-daisy")


@needs_terminals
@pytest.mark.slow
def test_the_signal_gives_a_wrong_daisy_away_where_the_firmware_does_not():
    info, data, _ = record(Cyton(daisy=True, obeys=False), 4, board="cyton")
    assert "interleaved" in [finding.problem for finding in assess(data, info.rate, info.channels).findings]
    info, data, _ = record(Cyton(obeys=False), 4, board="cyton-daisy")
    quality = assess(data, info.rate, [str(number) for number in range(1, 17)])
    assert set(quality.bad_channels.values()) == {"bridged"}
    assert "; ".join(f"{number} = {number + 8}" for number in range(1, 9)) in quality.channels[0].remedy


@needs_terminals
@pytest.mark.parametrize("settings", [{"mac_address": "d2:b4:11:81:48:ad"}, {"other_info": "fw:3"}])
@pytest.mark.slow
def test_a_ganglion_connects_whatever_is_set_and_an_address_is_said_to_choose_nothing(settings):
    dongle = Ganglion()
    info, data, said = record(dongle, board="ganglion", timeout=5, **settings)
    assert electrodes_in(data, info.rate) == [0, 1, 2, 3]
    assert set(dongle.connections) == {ADDRESS}
    assert ("whatever 'mac_address' says" in said and "ganglion-native" in said) == (
        "mac_address" in settings
    )


def test_a_unicorns_filler_is_a_loss(tmp_path):
    file = write_unicorn(tmp_path / "unicorn.csv", 6, lost=50)
    with Acquisition(
        open_source(SourceSettings(board="playback", master_board="unicorn", file=file))
    ) as board:
        data, _ = listen(board, 3)
    assert np.isnan(data).all(axis=0).tolist() == 3 * ([False] * 200 + [True] * 50)
    quality = assess(data, 250, board.info.channels)
    assert quality.loss == pytest.approx(0.2) and [finding.problem for finding in quality.findings] == [
        "loss"
    ]
