"""Where an interrupted visit stopped. The dataset's sidecars are the only record of it."""

import secrets
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from sessions.bids.reading import RunFile, all_runs
from sessions.errors import SessionError
from sessions.study.plan import Block, fingerprint, plan_blocks
from sessions.study.settings import Study


@dataclass(frozen=True)
class Subjects:
    """The subjects of a visit, with the session and the task that name their runs."""

    labels: tuple[str, ...]
    session: str | None
    task: str


@dataclass(frozen=True)
class BlockPlan:
    """The blocks of one visit."""

    visit: str
    seed: int
    fingerprint: str  # of its blocks and amplifiers
    total: int
    blocks: tuple[Block, ...]  # that are still to run
    resumed: bool = False


def recorded(study: Study, subjects: Subjects, subject: str) -> list[tuple[RunFile, dict[str, Any]]]:
    """A subject's live runs of this session and task, each with our part of its sidecar."""
    runs = []
    for run in all_runs(study.dataset):
        if (run.subject, run.session, run.task) == (subject, subjects.session, subjects.task):
            with suppress(SessionError):  # one damaged sidecar is no reason to keep a subject waiting
                if "visit" in (ours := run.sidecar().get("evospell") or {}):
                    runs.append((run, ours))
    return sorted(runs, key=lambda pair: pair[0].run)


def make_block_plan(study: Study, subjects: Subjects, *, restart: bool = False) -> BlockPlan:
    """The rest of these subjects' last visit if it was cut short, or else a new one."""
    earlier = [ours for _, ours in recorded(study, subjects, subjects.labels[0])]
    plan = fingerprint(study) + _equipment(study)
    if earlier and not restart:
        last = earlier[-1]["visit"]
        same_subjects = tuple(earlier[-1]["group"] or subjects.labels[:1]) == subjects.labels
        if last["plan"] == plan and same_subjects:
            blocks = plan_blocks(study, last["seed"])
            if rest := _remaining(blocks, [ours for ours in earlier if ours["visit"]["id"] == last["id"]]):
                return BlockPlan(last["id"], last["seed"], plan, len(blocks), rest, resumed=True)
    seed = secrets.randbits(31) if study.seed is None else study.seed
    blocks = plan_blocks(study, seed)
    return BlockPlan(secrets.token_hex(6), seed, plan, len(blocks), tuple(blocks))


def _equipment(study: Study) -> str:
    """A calibration is of no use on another amplifier or montage, least of all a simulated one."""
    sources: list[object] = [(one.kind, one.board, one.channels, one.unit) for one in study.source]
    sources += [source.eeg for source in study.source if source.eeg]
    return f"{zlib.crc32(repr(sources).encode()):08x}"


def _remaining(blocks: Sequence[Block], runs: Sequence[dict[str, Any]]) -> tuple[Block, ...]:
    """Nothing is shown twice and nothing is skipped: the rest of a broken block is the next one."""
    number = max(run["visit"]["block"] for run in runs)  # a run that was recovered late is stored last
    parts = [run for run in runs if run["visit"]["block"] == number]
    if any(run.get("ended_early") for run in parts):
        return tuple(block for block in blocks[number:] if block.type != "calibration")
    rest = blocks[number - 1].after(sum(run["done"] for run in parts))
    if rest.type == "free":  # it ends by being stopped, which a failure also does
        finished = any(run["completed"] and not run["interrupted"] for run in parts)
    else:
        finished = any(run["completed"] for run in parts) or (rest.type != "replay" and not rest.goal)
    return (*([] if finished else [rest]), *blocks[number:])
