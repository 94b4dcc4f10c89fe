import ctypes
import os
import subprocess
import sys
import time
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest

from paradigms.desktop import screensaver
from tests.paradigms.children import needs_windows, needs_x11, running, x_client, x_server

SAVER_SECONDS = 2
SHOW_A_STILL_PICTURE = """
from tests.paradigms.window_checks import window_rig
rig = window_rig("rowcol")
rig.presenter.message("Rest")
print("open", flush=True)
input()
rig.presenter.close()
print("closed", flush=True)
input()
"""
INHIBIT = """
from paradigms.desktop.screensaver import inhibit_screensaver
with inhibit_screensaver():
    print("open", flush=True)
    input()
print("closed", flush=True)
input()
"""
BUS_CONFIGURATION = """<busconfig><listen>unix:abstract={}</listen><policy context="default">
<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""
DESKTOP = """
from PyQt6.QtCore import QCoreApplication, QObject, QTimer, pyqtClassInfo, pyqtSlot
from PyQt6.QtDBus import QDBusConnection, QDBusMessage, QDBusServiceWatcher

@pyqtClassInfo("D-Bus Interface", "org.freedesktop.ScreenSaver")
class ScreenSaver(QObject):
    @pyqtSlot(str, str, QDBusMessage, result="uint")
    def Inhibit(self, application, reason, message):
        watcher.addWatchedService(message.service())
        QTimer.singleShot(300, lambda: print("inhibited by", application))  # an early release shows first
        return 1

application, bus, saver = QCoreApplication([]), QDBusConnection.sessionBus(), ScreenSaver()
watcher = QDBusServiceWatcher()
watcher.setConnection(bus)
watcher.serviceUnregistered.connect(lambda name: print("released"))
bus.registerObject("/org/freedesktop/ScreenSaver", saver, QDBusConnection.RegisterOption.ExportAllSlots)
bus.registerService("org.freedesktop.ScreenSaver")
print("ready")
application.exec()
"""


def said(process):
    return process.stdout.readline().strip()


def end(process, how):
    if how == "kill":
        process.kill()
    else:
        print(file=process.stdin, flush=True)
        assert said(process) == "closed"


@pytest.fixture
def session_bus(tmp_path):
    configuration = tmp_path / "bus.conf"
    configuration.write_text(BUS_CONFIGURATION.format(f"evospell-test-{os.getpid()}"))
    with running(["dbus-daemon", f"--config-file={configuration}", "--print-address"]) as bus:
        yield {**os.environ, "DBUS_SESSION_BUS_ADDRESS": said(bus), "DISPLAY": ""}


@needs_x11
@pytest.mark.parametrize(
    ("script", "how"), [(SHOW_A_STILL_PICTURE, "close"), (INHIBIT, "kill")], ids=["close", "kill"]
)
@pytest.mark.slow
def test_the_x_screen_saver_waits_until_the_window_is_gone(script, how):
    with x_server("400x300") as environment, x_client(environment) as client:

        def saver_is_on():
            return client.screen().root.screensaver_query_info().state == 1

        with running([sys.executable, "-c", script], environment) as presenter:
            assert said(presenter) == "open"
            client.set_screen_saver(SAVER_SECONDS, 0, 1, 1)
            for _ in range(6):
                assert not saver_is_on()
                time.sleep(SAVER_SECONDS / 4)
            end(presenter, how)
            assert any(saver_is_on() or time.sleep(0.1) for _ in range(600))
            assert client.get_screen_saver().timeout == SAVER_SECONDS


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux desktops have D-Bus")
class TestSessionBus:
    @pytest.mark.parametrize("how", ["close", "kill"])
    def test_a_desktops_own_saver_is_inhibited_and_released(self, session_bus, how):
        with running([sys.executable, "-u", "-c", DESKTOP], session_bus) as desktop:
            assert said(desktop) == "ready"
            with running([sys.executable, "-c", INHIBIT], session_bus) as presenter:
                assert said(presenter) == "open"
                assert said(desktop) == "inhibited by evospell"
                end(presenter, how)
                assert said(desktop) == "released"

    @pytest.mark.parametrize("dead", [False, True])
    def test_a_bus_that_has_no_saver_or_is_dead_is_no_error(self, session_bus, dead, tmp_path):
        changes = {"DBUS_SESSION_BUS_ADDRESS": f"unix:path={tmp_path}/absent"} if dead else {}
        with running([sys.executable, "-c", INHIBIT], session_bus | changes) as presenter:
            assert said(presenter) == "open"
            end(presenter, "close")


@needs_windows
def test_windows_is_asked_to_keep_the_display_on_meanwhile():
    def state():
        """Without ES_CONTINUOUS the call changes no state. PsychoPy makes such a call with each flip."""
        return ctypes.WinDLL("kernel32").SetThreadExecutionState(0) & 0x3

    with screensaver.inhibit_screensaver():
        assert state() == state() == 0x3
    assert state() == 0


def test_macos_is_kept_awake_by_a_caffeinate_that_ends_with_us(monkeypatch):
    monkeypatch.setattr(screensaver, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(subprocess, "Popen", start := MagicMock())
    child = start.return_value.__enter__.return_value
    with screensaver.inhibit_screensaver():
        assert start.call_args.args == (["caffeinate", "-d", "-i", "-w", str(os.getpid())],)
        child.terminate.assert_not_called()
    child.terminate.assert_called_once()
