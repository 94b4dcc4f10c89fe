"""A scratch study, run through the command line as a user would."""

import json
import locale
import subprocess
import sys
import tempfile
import threading
import time

import numpy as np
import psutil
import yaml

from hardware import lsl
from sessions.bids.reading import all_runs
from sessions.journal.files import LOG, journals_folder
from sessions.live.remote import Mailbox
from sessions.messages.codec import dumps, encode
from sessions.messages.orders import Order

PATIENCE = 240  # seconds; only a hang reaches it
EVOSPELL = [sys.executable, "-m", "evospell"]
# A report takes a quarter of a short visit's work, so only the tests that set Lab.reports get one.
WITHOUT_REPORT = [
    sys.executable,
    "-c",
    "from evospell.analysis import report; report.report_visit = lambda dataset, *_: dataset; "
    "from evospell.cli.app import main; main()",
]
QUICK = {"flash": 0.05, "gap": 0.05, "pause": 0.2, "cue_lead": 0.1, "rest": 0}
SMALL = {"preset": "rowcol", "layout": ["A B C", "D E F", "G H I"], **QUICK}
STRONG = {"simulated": {"response": 6}}


def evospell(*arguments, check=True, program=EVOSPELL, **options):
    command = [*program, *map(str, arguments)]
    with tempfile.TemporaryFile() as errors:  # Wine's desktop process would inherit a pipe and hold it open
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": errors}
        done = subprocess.run(command, **pipes, text=True, timeout=PATIENCE, **options)
        errors.seek(0)
        done.stderr = errors.read().decode(locale.getencoding()).replace("\r\n", "\n")
    assert "Traceback" not in done.stderr, done.stderr
    assert not (check and done.returncode), done.stderr
    return done


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value


def rows(run, *types):
    return [row for row in run.events() if row["trial_type"] in types]


def live_decisions(run):
    feedback = rows(run, "feedback")
    return [(row["selection"], row["choice"], row["probability"], row["seconds"]) for row in feedback]


def decoded(dataset, *options):
    selections = json.loads(evospell("decode", dataset, "--json", *options).stdout)["selections"]
    return [
        tuple(one[key] for key in ("selection", "symbol", "probability", "seconds")) for one in selections
    ]


def assert_shown_as_live(run, selections):
    """A busy machine only ever adds to what a live run shows, so each bound is on one side."""
    durations = run.sidecar()["evospell"]["timing"]["durations"]
    for feedback, offline in zip(rows(run, "feedback"), selections, strict=True):
        stimuli = rows(run, "target", "nontarget", "flicker", "code")
        stimuli = [row for row in stimuli if row["selection"] == feedback["selection"]]
        flickers, flashes = stimuli[0]["trial_type"] == "flicker", "flash" in durations
        least = len(stimuli) * (durations["flash"] + durations["gap"]) if flashes else stimuli[0]["duration"]
        assert feedback["shown"] > least - 0.05
        assert offline["seconds"] <= offline["shown"] < feedback["shown"] + 0.1
    assert any(offline["shown"] > offline["seconds"] + 0.1 for offline in selections) == flickers


class Lab:
    def __init__(self, folder):
        self.folder, self.study, self.dataset = folder, folder / "study.yaml", folder / "dataset"
        self.process = None
        self.reports = False
        self.news = []
        self._mailbox = Mailbox(folder)

    def write(self, **study):
        self.study.write_text(
            yaml.safe_dump({"paradigm": SMALL, "source": STRONG, **study}), encoding="utf-8"
        )

    def run(self, *options, check=True):
        arguments = "run", self.study, "--subject", "01", "--headless", *options
        done = evospell(*arguments, check=check, program=self._program)
        assert "No report was written" not in done.stderr, done.stderr
        return done

    @property
    def _program(self):
        return EVOSPELL if self.reports else WITHOUT_REPORT

    def start(self, *options, display=None):
        """Start a run that `heard` keeps going, by confirming whatever it waits for."""
        command = [*self._program, "run", self.study, "--subject", "01", "--remote", self.folder, *options]
        command += [] if display else ["--headless"]
        self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, env=display)

    @property
    def log(self):
        (path,) = (self.dataset / "sourcedata" / "logs").iterdir()
        return path

    def order(self, kind):
        self._mailbox.post_order(Order(kind))

    def heard(self, kind, meanwhile=None, **fields):
        """Wait for the next news of this kind, and return it as JSON."""

        def next_match():
            ended = self.process.poll() is not None
            for news in self._mailbox.collect_news():
                message = json.loads(dumps(encode(news)))
                self.news.append(message)
                if message["kind"] == "waiting":
                    self.order("confirm")
            for message in self.news:
                if message["kind"] == kind and fields.items() <= message.items() and not message.get("seen"):
                    message["seen"] = True
                    return message
            assert not ended, self.news
            if meanwhile:
                meanwhile()
            return None

        return wait_for(next_match)

    def workers(self):
        """The innermost process of each: in a venv on Windows, a launcher stands in between."""
        children = psutil.Process(self.process.pid).children(recursive=True)
        children = [child for child in children if "sessions.live" in child.cmdline()[-1]]
        return {child.cmdline()[-1].rpartition(".")[2]: child for child in children}

    def journalled(self, kind):
        """The markers of a kind in the open journals."""
        lines = [
            line
            for log in journals_folder(self.dataset).glob(f"*/{LOG}")
            for line in log.read_bytes().split(b"\n")[:-1]
        ]
        markers = [json.loads(line).get("marker", {}) for line in lines]
        return [marker for marker in markers if marker.get("kind") == kind]

    def await_flashes(self, selection):
        wait_for(lambda: any(flash["selection"] >= selection for flash in self.journalled("flash")))

    def runs(self, subject="01"):
        return sorted(
            (run for run in all_runs(self.dataset) if run.subject == subject), key=lambda run: run.run
        )

    def close(self):
        if self.process:
            self.process.kill()
            self.process.wait()


class Amplifier(threading.Thread):
    """Another program's LSL stream: noise, a flat Pz, and a 50 µV sine on Oz. It can fall silent."""

    RATE = 200
    CHANNELS = ("Fz", "Cz", "Pz", "Oz")

    def __init__(self, name):
        super().__init__(daemon=True)
        pylsl = lsl.library()
        info = pylsl.StreamInfo(name, "EEG", len(self.CHANNELS), self.RATE, "float32", name)
        info.set_channel_labels(list(self.CHANNELS))
        info.set_channel_units("microvolts")
        self.name, self.silent, self.finished = name, False, False
        self._outlet = pylsl.StreamOutlet(info)

    def run(self):
        random, began, sent = np.random.default_rng(0), lsl.now(), 0
        while not self.finished:
            time.sleep(0.02)
            times = np.arange(sent, int((lsl.now() - began) * self.RATE)) / self.RATE
            sent += len(times)
            if len(times) and not self.silent:
                noise = 10 * random.standard_normal((2, len(times)))
                data = np.vstack([noise, 0 * times, 50 * np.sin(2 * np.pi * 10 * times)])
                self._outlet.push_chunk(data.T.astype(np.float32).copy(), began + times[-1])
