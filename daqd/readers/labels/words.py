"""Cuts a column's name into words, however it joins them."""

import functools
import re
import unicodedata

from daqd.readers.formats.units import UNIT_WORDS
from daqd.readers.labels import spellings

_ATOM = re.compile(r"(?i:co2|h2o)|[A-Z]+(?=[A-Z][a-z]{2})|[A-Z]+[a-z]*|[a-z]+|\d+(?:\.\d+)?|[%°/*]|[^\W\d_]+")
_SIGNS = {"/": "per", "*": "star"}
_LONGEST = 40
_VOCABULARY = UNIT_WORDS.union(
    *(one.names | one.hints for one in spellings.QUANTITY_WORDS.values()),
    *spellings.STATISTIC_WORDS.values(),
    spellings.OTHER_THINGS,
    spellings.RUNNING_WORDS,
    spellings.BOOKKEEPING_WORDS,
    spellings.TIME_WORDS,
    spellings.FILLERS,
    spellings.ALSO_GLUED,
    spellings.COMPASS_POINTS,
    spellings.ABBREVIATIONS,
)


def words_of(text: str) -> list[str]:
    """`WindSpeedKMH`, `wind_speed_kmh` and `windspeedkmh` give the same."""
    letters = unicodedata.normalize("NFKD", re.sub("Â?[°º˚]", "°", text))
    words: list[str] = []
    for atom in _ATOM.findall("".join(sign for sign in letters if not unicodedata.combining(sign))):
        word = _SIGNS.get(atom, atom.lower())
        for part in (len(word) <= _LONGEST and _unglued(word, first=True)) or (word,):
            words += spellings.ABBREVIATIONS.get(part, part).split()
    return words


@functools.lru_cache(maxsize=4096)
def _unglued(word: str, first: bool = False) -> tuple[str, ...]:
    """The known words that make it up; none if there is a rest."""
    if word in _VOCABULARY:
        return (word,)
    for cut in range(len(word) - 1, 0, -1):
        head, rest = word[:cut], word[cut:]
        # Short pieces fit by chance. `tmax` and `tempf` are meant.
        if len(rest) == 1:
            is_likely = cut > 2 and rest in "cfkv"
        else:
            is_likely = cut > 2 or (first and len(rest) > 1 and head in ("ws", "wd", "rh"))
            is_likely |= first and head == "t" and len(rest) > 2
        if is_likely and head in _VOCABULARY and (others := _unglued(rest)):
            return (head, *others)
    return ()
