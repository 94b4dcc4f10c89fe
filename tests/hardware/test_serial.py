"""BrainFlow's real Cyton driver on a pseudo-terminal, and ports that do not work."""

import errno
import os
import select
import threading
from types import SimpleNamespace

import numpy as np
import pytest
import serial

from hardware.acquisition import Acquisition
from hardware.boards import brainflow
from hardware.errors import HardwareError
from hardware.settings import SourceSettings
from hardware.sources import ports
from hardware.sources.opening import open_source
from tests.hardware.rig import blocks_until, stand_in
from tests.hardware.stand_ins.serial_line import needs_terminals


def cyton_packets(gains):
    """A second and a half of a 50 µV sine, less samples 300 to 302."""
    for number in [*range(300), *range(303, 375)]:
        volts = 50e-6 * np.sin(2 * np.pi * number / 20)
        counts = [round(volts * gain / 4.5 * (2**23 - 1)).to_bytes(3, "big", signed=True) for gain in gains]
        yield bytes([0xA0, number % 256]) + b"".join(counts) + bytes(6) + b"\xc0"


@pytest.fixture
def cyton():
    """The port of a Cyton that answers, takes one gain command and refuses another."""
    ours, theirs = os.openpty()
    done = threading.Event()

    def firmware():
        gains = [24] * 8
        while not done.is_set():
            command = os.read(ours, 64) if select.select([ours], [], [], 0.05)[0] else b""
            if command.endswith(b"v"):
                gains = [24] * 8
                os.write(ours, b"OpenBCI V3 8-16 channel$$$")
            elif command == b"x1050110X":
                gains[0] = 12
                os.write(ours, b"Success: Channel set for 1$$$")
            elif command.startswith(b"x"):
                os.write(ours, b"Failure: too few chars$$$")
            elif command == b"b":
                for packet in cyton_packets(gains):
                    os.write(ours, packet)

    thread = threading.Thread(target=firmware, daemon=True)
    thread.start()
    yield os.ttyname(theirs)
    done.set()
    thread.join()
    os.close(ours)
    os.close(theirs)


def connect(port, **more):
    return Acquisition(open_source(SourceSettings(board="cyton", serial_port=port, **more)))


@needs_terminals
@pytest.mark.slow
def test_the_real_driver_gives_microvolts_and_gaps_and_is_free_after_each_failure(cyton):
    with pytest.raises(HardwareError, match="refused the command 'x1X'"), connect(cyton, commands="x1X"):
        pass
    with (
        pytest.raises(KeyboardInterrupt),
        connect(cyton.removeprefix("/dev/"), commands="x1050110X") as board,
    ):
        blocks = blocks_until(board, lambda: board.samples == 375)
        with pytest.raises(HardwareError, match="busy: evospell already uses it"), connect(cyton):
            pass
        raise KeyboardInterrupt
    assert board.lost == 3
    assert 303 in [block.first for block in blocks]
    for block in blocks:
        numbers = block.first + np.arange(block.data.shape[1])
        np.testing.assert_allclose(block.data, np.tile(50 * np.sin(numbers * np.pi / 10), (8, 1)), atol=0.05)
    with connect(cyton):
        pass


@pytest.fixture
def refusal(monkeypatch):
    """What the user reads when BrainFlow cannot use a port."""
    present = [SimpleNamespace(device="COM10", description="USB Serial Port")]
    monkeypatch.setattr(ports.list_ports, "comports", lambda: present)

    def refusal(port, code="UNABLE_TO_OPEN_PORT_ERROR"):
        def prepare_session(_):
            raise brainflow().BrainFlowError("injected", brainflow().BrainFlowExitCodes[code].value)

        with stand_in(prepare_session=prepare_session), pytest.raises(HardwareError) as caught, connect(port):
            pass
        assert "COM10 (USB Serial Port)" in str(caught.value)
        return str(caught.value)

    return refusal


def deny(*_, **__):
    raise serial.SerialException(errno.EACCES, "Permission denied")


@needs_terminals
def test_each_fault_of_a_port_has_its_own_remedy(refusal, cyton, tmp_path, monkeypatch):
    assert "There is no port" in refusal(str(tmp_path / "ttyUSB0"))
    assert "is a Windows name" in refusal("com10")
    (tmp_path / "plain").touch()
    assert "is not a serial port" in refusal(str(tmp_path / "plain"))
    assert f"Is {cyton} its port?" in refusal(cyton, "BOARD_NOT_READY_ERROR")
    with serial.Serial(cyton, exclusive=True):
        assert "is busy. Close the program" in refusal(cyton)
    monkeypatch.setattr(serial, "Serial", deny)  # the tests may run as root, whom no mode stops
    assert "usermod -aG dialout" in refusal(cyton)


def test_windows_ports(refusal, monkeypatch):
    monkeypatch.setattr(ports, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(serial, "Serial", deny)
    assert "There is no port COM3" in refusal("COM3")
    assert "COM10 is busy" in refusal("com10")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (" com10", "COM10"),
        (r"\\.\COM10", "COM10"),
        ("ttyUSB0", "/dev/ttyUSB0"),
        ("dev/ttyACM1", "/dev/ttyACM1"),
        ("/dev/tty.usbserial-A1", "/dev/cu.usbserial-A1"),
    ],
)
def test_the_obvious_port_is_taken(typed, meant):
    assert ports.device_name(typed) == meant
