"""An `evospell run` that the console started, and that any later console can find again."""

import json
import secrets
import shutil
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import psutil
from filelock import FileLock

from evospell.console.folders import console_folder, study_folder
from sessions.bids.labels import clean_label
from sessions.errors import SessionError
from sessions.live.remote import PULSE, Mailbox
from sessions.messages.news import News
from sessions.messages.orders import Order
from sessions.study.settings import Study
from sessions.text_files import read_json

FORMAT_VERSION = 1
_LAUNCH, _OUTPUT = "launch.json", "output.txt"


class RunProcess:
    def __init__(self, folder: Path, launch: dict[str, Any]) -> None:
        self.folder = folder
        self.study_path = Path(launch["study_path"])
        self.subjects: list[str] = launch["subjects"]
        self.session: str | None = launch["session"]
        # The study file may change while the run goes on, so what the console needs of it is kept here.
        self.mains: list[float | None] = launch["mains"]
        self.kind: str = launch["kind"]
        self.decoding: bool = launch["decoding"]
        self.pid: int = launch["pid"]
        self._mailbox = Mailbox(folder)
        self._reaper: threading.Thread | None = None

    @classmethod
    def start(
        cls, path: Path, study: Study, subjects: Sequence[str], session: str | None, flags: Sequence[str] = ()
    ) -> Self:
        """Run the study that is saved at ``path``."""
        subjects = _subject_labels(study, subjects)
        session = clean_label(session, "session") if session else None
        folder = study_folder(path) / secrets.token_hex(6)
        arguments = [str(path), *(f"--subject={subject}" for subject in subjects), *flags]
        arguments += [f"--session={session}"] if session else []
        with FileLock(console_folder() / "lock"):
            if any(run.alive for run in cls.find(path)):
                raise SessionError("Another console is running this study. Open the study again to watch it.")
            folder.mkdir(parents=True)
            (folder / PULSE).touch()
            process = _spawn([*arguments, "--remote", str(folder)], folder / _OUTPUT)
            launch = {
                "version": FORMAT_VERSION,
                "pid": process.pid,
                "study_path": str(path),
                "subjects": subjects,
                "session": session,
                "mains": [study.mains(subject_index) for subject_index in range(len(subjects))],
                "kind": study.paradigm.kind,
                "decoding": bool(study.decoder),
            }
            (folder / _LAUNCH).write_text(json.dumps(launch), encoding="utf-8")
        run = cls(folder, launch)
        run._reaper = threading.Thread(target=process.wait, daemon=True)
        run._reaper.start()
        return run

    @classmethod
    def find(cls, study_path: Path | None = None) -> list[Self]:
        """The runs, of one study or of all, whose end no console has seen. Those still going come first."""
        runs = []
        for path in console_folder().glob(
            f"{study_folder(study_path).name if study_path else '*'}/*/{_LAUNCH}"
        ):
            with suppress(SessionError, OSError):
                if (launch := read_json(path)).get("version") == FORMAT_VERSION:
                    runs.append(cls(path.parent, launch))
        return sorted(runs, key=lambda run: not run.alive)

    @property
    def alive(self) -> bool:
        if self._reaper:
            return self._reaper.is_alive()
        try:  # the number alone may belong to another program by now
            return any(self.folder.name in word for word in psutil.Process(self.pid).cmdline())
        except psutil.Error:
            return False

    def news(self) -> list[News]:
        """What has happened since the last call. Asking also tells the run that a console is there."""
        with suppress(OSError):
            (self.folder / PULSE).touch()
        return self._mailbox.collect_news()

    def order(self, order: Order) -> None:
        self._mailbox.post_order(order)

    def last_output(self) -> str:
        try:
            return (self.folder / _OUTPUT).read_bytes()[-1500:].decode(errors="replace").strip()
        except OSError:
            return ""

    def forget(self) -> None:
        """Remove the news, which holds what the subject wrote."""
        shutil.rmtree(self.folder, ignore_errors=True)


def _subject_labels(study: Study, subjects: Sequence[str]) -> list[str]:
    labels = [clean_label(subject, "subject") for subject in subjects]
    if len(labels) == len(study.source):
        return labels
    if len(study.source) == 1:
        raise SessionError("Enter one participant, by a label such as 01. Never use a name.")
    raise SessionError(
        f"This study is for a group of {len(study.source)}. "
        "Enter a label for each, with commas, in the order of the sources."
    )


def _spawn(arguments: Sequence[str], output: Path) -> subprocess.Popen[bytes]:
    """With no pipe, terminal or process group in common, the end of the console cannot reach it."""
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    with output.open("wb") as file:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "evospell", "run", *arguments],
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=file,
            start_new_session=True,
            creationflags=flags,
        )
