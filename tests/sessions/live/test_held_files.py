"""A visit goes on while Windows keeps it from a file."""

from contextlib import ExitStack

from sessions import disk
from sessions.bids import dataset
from sessions.journal.files import journals_folder
from sessions.live.operator import Operator
from sessions.live.visit import run_visit
from sessions.messages.news import Closing
from sessions.messages.pipes import Alert
from sessions.study.reading import load_study
from tests.sessions.held_files import held


def test_a_held_folder_and_then_a_held_table_cost_no_block(lab, monkeypatch, validate_bids):
    lab.write(
        calibration={"text": ["AE", "I", "C"], "repetitions": 5}, spelling={"text": "H", "repetitions": 2}
    )
    scans, alerts = lab.dataset / "sub-01" / "sub-01_scans.tsv", []

    def scanner(source, _):
        raise disk.FileHeld(source)

    class Experimenter(Operator):
        def tell(self, news):
            message = getattr(news, "message", "")
            if isinstance(news, Alert):
                alerts.append(message)
            elif message.startswith("Block 1"):
                monkeypatch.setattr(dataset, "_move", scanner)
            elif message.startswith("Block 2"):
                monkeypatch.undo()
            elif message.startswith("Block 3"):
                spreadsheet.enter_context(held(scans))
            elif isinstance(news, Closing):
                spreadsheet.close()

    with ExitStack() as spreadsheet:
        visit = run_visit(load_study(lab.study), ["01"], headless=True, operator=Experimenter())
    assert visit.completed and visit.model and [name[-1] for name in visit.runs] == list("1234")
    assert [run.sidecar()["evospell"]["visit"]["block"] for run in lab.runs()] == [1, 2, 3, 4]
    assert sum("journal is safe" in alert and "The visit goes on" in alert for alert in alerts) == 1
    assert sum(alert.startswith(f"{scans} is open in another program") for alert in alerts) == 2
    assert not list(journals_folder(lab.dataset).iterdir())
    assert dataset.finish_writes(lab.dataset) is None and scans.read_text().count(".vhdr") == 4
    validate_bids(lab.dataset)
