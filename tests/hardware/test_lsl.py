"""A lab's own lsl_api.cfg."""

import configparser
import shutil
import subprocess
import sys

import pytest

from hardware import lsl
from hardware.errors import HardwareError

LAB = "; ours\n[lab]\n  SessionID = booth 2\nKnownPeers = {eeg-pc}\n[multicast]\nListenAddress =\n"


@pytest.fixture
def lab_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("LSLAPICFG", raising=False)
    (tmp_path / "lsl_api").mkdir()
    return tmp_path / "lsl_api" / "lsl_api.cfg"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_file_counts_on_the_network_and_never_widens_the_local_scope(lab_file, encoding):
    local = lsl.configuration("local")
    lab_file.write_text(LAB, encoding=encoding, newline="\r\n")
    settings = configparser.ConfigParser()
    settings.read_string(lsl.configuration("network"))
    assert dict(settings["lab"]) == {"sessionid": "booth 2", "knownpeers": "{eeg-pc, 127.0.0.1}"}
    assert not settings["multicast"] and lsl.configuration("local") == local


def test_the_file_is_the_one_that_liblsl_would_take(lab_file, monkeypatch):
    here, named = lab_file.parents[1] / "lsl_api.cfg", lab_file.with_name("other.cfg")
    monkeypatch.setenv("LSLAPICFG", str(named))
    for path in (lab_file, here, named):
        path.touch()
        assert lsl.lab_file().samefile(path)


def test_a_broken_file_is_named(lab_file):
    lab_file.write_text("[lab]\nSessionID = a\nSessionID = b\n")
    with pytest.raises(HardwareError, match=r"lsl_api\.cfg cannot be read.*line 3"):
        lsl.configuration("network")


SENDER = """
import sys, pylsl
outlet = pylsl.StreamOutlet(pylsl.StreamInfo("amplifier", "EEG", 1, 100, "float32", "evospell-link-events"))
print(flush=True)
sys.stdin.read()
"""
FINDER = """
import subprocess, sys
sender = subprocess.Popen([sys.executable, "-c", sys.argv[1]], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
sender.stdout.readline()
from hardware import lsl
from sessions.live.streams import EVENTS, MessageInlet
if sys.argv[2] == "network":
    print(lsl.library("network").resolve_byprop("name", "amplifier", timeout=20)[0].session_id())
else:
    print(MessageInlet("link", EVENTS, 20).lost)
"""


@pytest.mark.parametrize(("scope", "said"), [("network", "booth"), ("local", "0")])
def test_a_run_joins_the_labs_session_and_the_console_still_finds_the_run(lab_file, scope, said):
    """In a network namespace of its own, which nothing can leave."""
    isolated = ["unshare", "--net", "--map-root-user", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    if not shutil.which("unshare") or subprocess.run([*isolated, "true"], capture_output=True).returncode:
        pytest.skip("needs a network namespace, with unshare and ip")
    lab_file.write_text("[lab]\nSessionID = booth\nKnownPeers = {127.0.0.1}\n")
    command = [*isolated, sys.executable, "-c", FINDER, SENDER, scope]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stdout.strip() == said, done.stderr
