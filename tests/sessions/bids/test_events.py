import csv
import io

import pytest

from sessions.bids import tables
from sessions.bids.events import read_events
from sessions.bids.stimuli import candidates_of, stimuli_of, with_samples
from sessions.errors import SessionError

ROWS = [
    ["onset", "duration", "sample", "trial_type", "selection", "repetition", "symbols", "target"],
    ["1.5", "0.1", "150", "target", "1", "1", 'A "', "A"],
    ["1.75", "0.1", "175", "nontarget", "1", "1", '" , ;', "A"],
    ["2.0", "0.1", "200", "target", "1", "1", "A B", "A"],
    ["6.25", "0.1", "625", "nontarget", "2", "1", "A B", "none"],
]


def table(rows=ROWS, separator="\t", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, **options).writerows(rows)
    return text.getvalue()


def stimuli(tmp_path, text, encoding="utf-8"):
    (tmp_path / "events.tsv").write_bytes(text.encode(encoding))
    return stimuli_of(with_samples(read_events(tmp_path / "events.tsv"), 100))


def without(*columns):
    return [[cell for name, cell in zip(ROWS[0], row, strict=True) if name not in columns] for row in ROWS]


def each_cell(change):
    return [[change(cell) for cell in row] for row in ROWS]


VARIANTS = {
    "unquoted": "\n".join("\t".join(row) for row in ROWS),
    "all quoted": table(quoting=csv.QUOTE_ALL),
    "commas": table(separator=","),
    "semicolons and decimal commas": table(each_cell(lambda cell: cell.replace(".", ",")), ";"),
    "stray spaces": table(each_cell(lambda cell: f" {cell}\N{NO-BREAK SPACE}")),
    "upper case": table(each_cell(str.upper)),
    "targets in lower case": table([[*row[:-1], row[-1].lower()] for row in ROWS]),
    "other spellings": table().replace("nontarget", "Non-Target").replace("trial_type", "Trial type"),
    "title and empty rows": "Run 1\n\n" + table().replace("\r\n", "\t\t\r\n\t\t\t\r\n\r\n"),
    "columns and rows reversed": table([row[::-1] for row in [ROWS[0], *ROWS[:0:-1]]]),
    "counts as floats": table(each_cell(lambda cell: f"{cell}.0" if cell.isdecimal() else cell)),
    "no sample, selection or repetition": table(without("sample", "selection", "repetition")),
    "samples counted from elsewhere": table(
        [ROWS[0], *([*row[:2], f"9{row[2]}", *row[3:]] for row in ROWS[1:])]
    ),
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("variant", VARIANTS)
def test_a_table_means_the_same_however_it_was_saved(tmp_path, variant, encoding):
    expected = stimuli(tmp_path, table())
    assert [(s.sample, s.symbols, s.attended) for s in expected[:2]] == [
        (150, ("A", '"'), True),
        (175, ('"', ",", ";"), False),
    ]
    assert stimuli(tmp_path, VARIANTS[variant], encoding) == expected


def test_a_target_that_became_a_float_is_still_its_symbol(tmp_path):
    (trial,) = stimuli(tmp_path, "onset,trial_type,symbols,frequencies,target\n1,Flicker.,9 10,8 12,10.0")
    assert trial.target == "10"


def test_other_rows_may_stand_between_and_a_cue_of_the_target_alone_is_no_offer(tmp_path):
    others = [["1", "0", "100", kind, "1", "n/a", "A", "A"] for kind in ("cue", "response", "BAD_blink")]
    assert stimuli(tmp_path, table()) == stimuli(tmp_path, table(ROWS + others))
    assert candidates_of(read_events(tmp_path / "events.tsv")) == {}


def test_the_target_follows_from_the_flashes(tmp_path):
    assert [s.target for s in stimuli(tmp_path, table(without("target")))] == ["A", "A", "A", None]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table().replace("1.75", "1:75"), "line 3: onset is '1:75'"),
        (table().replace("1.75", "n/a"), "line 3: the stimulus has no onset"),
        (table().replace("\t2\t", "\t2.5\t"), "line 5: selection .* whole number"),
        (table().replace("nontarget", "nontraget"), "line 3 has symbols, but its trial_type is nontraget"),
        (table(without("trial_type")), "line 2 has symbols, but its trial_type is n/a"),
        (table().replace("onset", "time"), "no column named onset"),
        (table().replace("duration", "Onset"), "two columns named onset"),
        (table().replace("none", "none\tmore"), "line 5 has 9 cells"),
        ("onset\ttrial_type\tsymbols\tfrequencies\n1\tflicker\tA B\t8", "line 2: .* one frequency for each"),
        ("onset" + "\tx" * tables.MAX_COLUMNS, "1,000 columns"),
        ("onset\n" + "1\n" * tables.MAX_ROWS, "500,000 lines"),
    ],
    ids=lambda value: value[:12],
)
def test_a_wrong_table_gets_its_line_and_cause(tmp_path, text, cause):
    with pytest.raises(SessionError, match=cause):
        stimuli(tmp_path, text)
