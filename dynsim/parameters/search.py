"""Finding parameters by plain words, such as "basic rate" or "uc taper"."""

import difflib
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

from dynsim.parameters.entry import Entry

IN_LABEL = 1.0
"""What a word of the search scores if it is found in an entry's label."""
IN_KEY = 0.8
"""What it scores if it is found only in the key."""
IN_NOTE = 0.3
"""What it scores if it is found only in the note."""

SIDE_BY_SIDE = 0.5
"""What two words are worth besides, if they are neighbours in the label as in the search."""

WHOLE_LABEL = 1.0
"""This is added for a label that has the search's words and no other."""
PROPOSAL = -1.0
"""This is added for a parameter that belongs to someone's proposal, and to no law."""

FOR_EACH_LETTER = -0.002
"""Of two that match alike, the one with the shorter key is more likely to be the thing itself."""
_SHORT_FOR = {
    "hicbc": "high income charge",
    "jsa": "jobseeker allowance",
    "nic": "national insurance",
    "salt": "state local tax",
}
"""Short forms that are not the initials of a label."""
_OTHER_WORDS = {"cap": {"ceiling", "maximum"}, "taper": {"reduction", "withdrawal"}, "two": {"count"}}
"""What other models call the same thing. PolicyEngine's two-child limit is a `child_count`."""
_SMALL_WORDS = {"a", "an", "and", "for", "in", "of", "on", "or", "the", "to"}
_SHORTEST_BEGINNING = 3
_LONGEST_INITIALS = 5
_SHORTEST_MISSPELT = 5


@dataclass(frozen=True)
class Found:
    """The result of a search."""

    entries: list[Entry]
    """The best first."""
    has_every_word: bool


def search(entries: Sequence[Entry], text: str, *, every_band: bool = False) -> Found:
    """The entries that have every word, or failing that those that have the most.

    A word may be the beginning of one. One that no entry has is read as initials, or as a slip of spelling.
    Unless `every_band` is wanted, a band is found only by its name, since its scale is there already.
    """
    indexed = [_Indexed(entry) for entry in entries]
    vocabulary = {word for each in indexed for word in each.worth}
    words = [each for word in _words(text) for each in _SHORT_FOR.get(word, word).split()]
    readings = [_readings(word, vocabulary) for word in words]
    if not every_band:
        indexed = [each for each in indexed if not each.entry.band or any(map(each.is_band, readings))]
    counts = [sum(each.worth_of(reading) > 0 for reading in readings) for each in indexed]
    most = max(counts, default=0)
    best = [each for each, count in zip(indexed, counts, strict=True) if count == most > 0]
    best.sort(key=lambda each: -each.score(readings))
    return Found([each.entry for each in best], most == len(readings))


@dataclass(frozen=True)
class _Reading:
    """What one word of a search may stand for."""

    word: str
    words: frozenset[str]
    may_be_initials: bool


def _readings(word: str, vocabulary: set[str]) -> _Reading:
    is_long = len(word) >= _SHORTEST_BEGINNING
    words = {known for known in vocabulary if known == word or (is_long and known.startswith(word))}
    may_be_initials = 2 <= len(word) <= _LONGEST_INITIALS and word.isalpha()
    if not words and len(word) >= _SHORTEST_MISSPELT:
        words = set(difflib.get_close_matches(word, vocabulary, n=2, cutoff=0.8))
    return _Reading(
        word, frozenset(words | _OTHER_WORDS.get(word, set())), may_be_initials and not (is_long and words)
    )


class _Indexed:
    def __init__(self, entry: Entry) -> None:
        self.entry = entry
        self.label = _words(entry.label)
        self.initials = "".join(word[0] for word in self.label)
        self.worth = (
            dict.fromkeys(_words(entry.note), IN_NOTE)
            | dict.fromkeys(_words(f"{entry.key} {entry.also_called}"), IN_KEY)
            | dict.fromkeys(self.label, IN_LABEL)
        )

    def is_band(self, reading: _Reading) -> bool:
        return not reading.words.isdisjoint(_words(self.entry.band))

    def worth_of(self, reading: _Reading) -> float:
        """A whole word is worth more than the beginning of one, so "rate" prefers "rate" to "rated"."""
        worth = [
            self.worth[word] * (1.0 if word == reading.word else 0.8)
            for word in reading.words & self.worth.keys()
        ]
        if reading.may_be_initials and reading.word in self.initials:
            # Initials at the start of a label name its tax or benefit. Elsewhere they are often chance.
            worth.append(IN_LABEL if self.initials.startswith(reading.word) else IN_NOTE)
        return max(worth, default=0.0)

    def score(self, readings: Sequence[_Reading]) -> float:
        neighbours = sum(
            any(a in first.words and b in second.words for a, b in itertools.pairwise(self.label))
            for first, second in itertools.pairwise(readings)
        )
        # Whoever names a band wants it more than a label that only mentions it, and its rate most of all.
        as_band = (SIDE_BY_SIDE + 0.1 * (self.entry.unit == "rate")) * any(map(self.is_band, readings))
        found = sum(map(self.worth_of, readings))
        is_whole_label = self.label == [reading.word for reading in readings]
        of_entry = PROPOSAL * self.entry.is_proposal + FOR_EACH_LETTER * len(self.entry.key)
        return found + SIDE_BY_SIDE * neighbours + WHOLE_LABEL * is_whole_label + as_band + of_entry


def _words(text: str) -> list[str]:
    """In lower case and in the singular, so that "Carer's" and "carers" are one word."""
    words = re.findall(r"[^\W_]+", re.sub("['\N{RIGHT SINGLE QUOTATION MARK}]", "", text.lower()))
    return [_singular(word) for word in words if word not in _SMALL_WORDS]


def _singular(word: str) -> str:
    if word == "children":
        return "child"
    if len(word) > 4 and word.endswith("ies"):
        return f"{word[:-3]}y"
    if word.endswith("xes"):
        return word[:-2]
    return word[:-1] if len(word) > 3 and word.endswith("s") and not word.endswith("ss") else word
