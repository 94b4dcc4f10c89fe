import random
from string import ascii_uppercase

import pytest
from hypothesis import given
from hypothesis import strategies as st

from decoder.errors import DecoderError
from decoder.language.candidates import Candidates, written
from decoder.language.keyboard import make_keyboard
from decoder.language.tree import split

LETTERS = tuple(ascii_uppercase)
LAYOUT = (*LETTERS, "1", "2", "_", ".", "<")
CELLS = ("1", "2", "3", "4")
KEYBOARDS = {
    "plain": (LAYOUT, {}),
    "language": (LAYOUT, {"language": "en"}),
    "completions": (LAYOUT, {"corpus": "the cat sat on the mat, then the cats ate", "completions": 3}),
    "blocks": (CELLS, {"blocks": LAYOUT}),
    "own blocks": (CELLS[:3], {"blocks": tuple("ACEHSTZ_.<")}),
    "weighted blocks": (CELLS, {"blocks": LAYOUT, "corpus": "the cat sat on the mat"}),
}


def prior(keyboard):
    candidates = keyboard.candidates()
    return dict(zip(candidates.symbols, candidates.prior, strict=True))


def press(keyboard, *symbols, sure=0.99):
    for symbol in symbols:
        cells = keyboard.candidates().symbols
        keyboard.choose(symbol, {s: sure if s == symbol else (1 - sure) / (len(cells) - 1) for s in cells})
    return keyboard


def selections_for(keyboard, goal):
    count = 0
    while (wanted := keyboard.candidates().wanted(goal, True)) is not None:
        press(keyboard, wanted)
        count += 1
    return count


def likeliest(keyboard):
    return max(prior(keyboard).items(), key=lambda item: item[1])[0]


@given(
    name=st.sampled_from(sorted(KEYBOARDS)),
    goal=st.lists(st.sampled_from(["THE", "CAT", "CATS", "Z", "_", "_", "."]), max_size=5).map("".join),
    seed=st.integers(0, 1000),
)
@pytest.mark.slow
def test_any_text_is_reached_despite_wrong_selections(name, goal, seed):
    symbols, aids = KEYBOARDS[name]
    keyboard, rng, mistakes = make_keyboard(symbols, **aids), random.Random(seed), 5
    for _ in range(300):
        candidates = keyboard.candidates()
        assert candidates == keyboard.candidates() == Candidates.from_json(candidates.to_json())
        assert sum(candidates.prior) == pytest.approx(1) and min(candidates.prior) > 0
        assert (
            len(set(candidates.symbols))
            == len(candidates.labels)
            == len(symbols) + aids.get("completions", 0)
        )
        wanted = candidates.wanted(goal, True)
        if wanted is None:
            break
        if mistakes and rng.random() < 0.3:
            wanted, mistakes = rng.choice([None, *candidates.symbols]), mistakes - 1
        keyboard.choose(wanted, {wanted: rng.choice([0.3, 0.9, 1.0])})
    assert keyboard.text == goal


def test_without_aids_the_prior_stays_exactly_uniform():
    keyboard = press(make_keyboard(LAYOUT), "Q", "X", "<", sure=0.6)
    assert keyboard.text == "Q"
    assert set(keyboard.candidates().prior) == {1 / len(LAYOUT)}


def test_uncorrected_copying_moves_on_after_an_error():
    candidates = press(make_keyboard(LAYOUT), "H", "X").candidates()
    assert (candidates.wanted("HI_YOU", False), candidates.wanted("HI_YOU", True)) == ("_", "<")
    assert press(make_keyboard(LETTERS), "H", "X").candidates().wanted("HI", True) is None


def test_cells_can_be_plain_commands():
    keyboard = press(make_keyboard(("left", "right", "up", "stop"), language="en"), "left", "up")
    assert keyboard.text == "left up"
    assert keyboard.candidates().wanted(("left", "up", "stop"), False) == "stop"
    assert set(keyboard.candidates().prior) == {0.25}


def test_a_whole_word_stands_apart_in_the_text():
    assert written(("YES", "_", "A")) == "YES _A"


@pytest.mark.parametrize(
    ("language", "symbols", "typed", "expected"),
    [
        ("en", LAYOUT, "Q", "U"),
        ("en-GB", LAYOUT, "BECAUSE", "_"),
        ("en", LAYOUT, "DIDN", "T"),
        ("en", LETTERS, "THEQ", "U"),
        ("en", tuple("abcdefghijklmnopqrstuvwxyz_"), "q", "u"),
        ("fr", LAYOUT, "DEJ", "A"),
        ("de", LAYOUT, "NATURL", "I"),
        ("de", (*LAYOUT, "Ü"), "FRÜ", "H"),
        ("ru", tuple("АБВГДЕЖЗИЙКЛМНОПРСТУФХЦЧШЩЪЫЬЭЮЯ_"), "ЧТ", "О"),
    ],
)
def test_the_prior_follows_the_language(language, symbols, typed, expected):
    keyboard = press(make_keyboard(symbols, language=language), *typed)
    assert prior(keyboard)[expected] > 0.3


def test_names_and_codes_can_still_be_typed():
    keyboard = make_keyboard(LAYOUT, language="en")
    for symbol in "XQZ12KJ" + "Q" * 300:
        assert prior(keyboard)[symbol] > 1e-3
        press(keyboard, symbol)


def test_own_text_teaches_names_and_word_pairs():
    corpus = "Call Żofia now. Please call Żofia. Call Żofia again. Zebra."
    keyboard = press(make_keyboard(LAYOUT, language="en", corpus=corpus, completions=2), *"CALL_")
    assert likeliest(keyboard) == "ZOFIA"


def test_backspace_follows_the_doubt():
    for sure, expected in [(0.999, 0.02), (0.9, 0.1), (0.6, 0.4)]:
        keyboard = press(make_keyboard(LAYOUT, language="en"), "T", sure=sure)
        assert prior(keyboard)["<"] == pytest.approx(expected)


def test_a_deletion_brings_back_the_earlier_evidence():
    keyboard = make_keyboard(LAYOUT, language="en")
    keyboard.choose("T", dict.fromkeys(LAYOUT, 0.001) | {"T": 0.7, "Z": 0.27})
    press(keyboard, "<")
    assert keyboard.text == ""
    assert prior(keyboard)["Z"] > 0.7 and prior(keyboard)["T"] < 0.05


def test_a_completion_is_one_selection_and_one_deletion():
    keyboard = press(make_keyboard(LAYOUT, language="en", completions=4), "S", "SOMETHING", "I")
    assert keyboard.text == "SOMETHING_I"
    assert press(keyboard, "<", ".").text == "SOMETHING."
    assert press(keyboard, "<", "<").text == "S"


def test_a_word_that_was_passed_over_is_not_offered_again():
    keyboard = make_keyboard(LAYOUT, language="en", completions=4)
    assert "THE" in keyboard.candidates().words
    assert "THE" not in press(keyboard, "T").candidates().words


def test_blocks_undo_a_turn_and_a_letter():
    keyboard = make_keyboard(CELLS, blocks=LAYOUT)
    start = keyboard.candidates()
    turned = press(keyboard, "2").candidates()
    assert turned.labels[-1] == "undo" and turned.wanted("A", False) == "4"
    assert press(keyboard, "4").candidates() == start
    assert selections_for(keyboard, "B") <= 3
    assert selections_for(keyboard, "A") <= 6
    assert keyboard.text == "A"


@pytest.mark.slow
def test_aids_save_selections():
    goal = "I_WOULD_LIKE_SOMETHING_TO_DRINK"
    assert selections_for(make_keyboard(LAYOUT, language="en", completions=4), goal) < 0.7 * len(goal)
    even, weighted = (
        selections_for(make_keyboard(CELLS, blocks=LAYOUT, language=x), goal) for x in (None, "en")
    )
    assert weighted < 0.8 * even


def test_a_likely_letter_gets_a_block_of_its_own():
    groups = split(dict.fromkeys("ABCDEFGH", 0.02) | {"E": 0.86}, 4, 3)
    assert ("E",) in groups and "".join(map("".join, groups)) == "ABCDEFGH"


@pytest.mark.parametrize(
    ("symbols", "aids", "message"),
    [
        (LAYOUT, {"language": "klingon"}, "Use one of: ar, "),
        (LAYOUT, {"corpus": "123 привет"}, "no word of your text"),
        (LAYOUT, {"completions": 2}, "Set a language"),
        (LETTERS, {"language": "en", "completions": 2}, "with a space"),
        (("1", "2"), {"blocks": LAYOUT}, "at least 3 cells"),
    ],
)
def test_impossible_aids_are_refused(symbols, aids, message):
    with pytest.raises(DecoderError, match=message):
        make_keyboard(symbols, **aids)


def test_a_layout_without_letters_keeps_an_even_prior():
    keyboard = make_keyboard([str(number) for number in range(1, 13)], language="en")
    assert keyboard.candidates().prior == pytest.approx([1 / 12] * 12)


def test_a_word_of_one_letter_is_no_likelier_than_the_other_words():
    keyboard = make_keyboard(("I", "WANT", "WATER", "HELP"), language="en")
    assert keyboard.candidates().prior == pytest.approx([0.25] * 4)


def test_the_word_for_no_target_is_never_a_completion():
    keyboard = make_keyboard(tuple("eno_"), corpus="none none one", completions=2)
    assert keyboard.candidates().words == ("one", "(2)")


def test_words_in_a_block_stand_apart():
    keyboard = make_keyboard(CELLS[:3], blocks=("YES", "NO", "HELP", "PAIN", "A", "B"))
    assert keyboard.candidates().labels == ("YES NO", "HELP PAIN", "AB")


def test_without_a_prior_a_recorded_run_s_completions_give_the_same_text():
    keyboard = make_keyboard(LAYOUT)
    for symbol in ("THE", "T", "TEA", "(2)", "I", "IT", "<", "IS", "."):
        keyboard.choose(symbol, {})
    assert keyboard.text == "THE_TEA_IS."


@pytest.mark.parametrize(("text", "likeliest"), [("SO;", "_"), ("DOESN'", "T"), ("DON'T", "_")])
def test_the_prior_goes_on_after_a_rarer_mark(text, likeliest):
    keyboard = make_keyboard((*LAYOUT, ";", "'"), language="en")
    for symbol in text:
        keyboard.choose(symbol, {symbol: 1.0})
    assert prior(keyboard)[likeliest] > 0.6
