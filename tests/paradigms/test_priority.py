import sys

import psutil
import pytest

from paradigms.desktop.priority import raised_priority
from tests.paradigms.rig import Rig

needs_nice = pytest.mark.skipif(
    sys.platform == "win32", reason="Windows has priority classes, not nice values"
)


class LimitedProcess:
    def __init__(self, value, limit):
        self.value, self.limit = value, limit

    def nice(self, value=None):
        if value is None:
            return self.value
        if value < min(self.limit, self.value):
            raise psutil.AccessDenied
        self.value = value
        return None


@needs_nice
@pytest.mark.parametrize(
    ("start", "limit", "reached"), [(0, -20, -5), (0, -2, -2), (0, 0, 0), (10, 0, 10), (-12, 0, -12)]
)
def test_priority_rises_as_far_as_is_permitted_and_is_restored(start, limit, reached, monkeypatch):
    process = LimitedProcess(start, limit)
    monkeypatch.setattr(psutil, "Process", lambda: process)
    with raised_priority() as raised:
        assert (process.value, raised) == (reached, reached < 0)
    assert process.value == start


def test_a_headless_presenter_keeps_its_priority():
    before = psutil.Process().nice()
    with Rig("rowcol", headless=True).presenter as presenter:
        assert psutil.Process().nice() == before
        assert presenter.timing()["priority_raised"] is False
