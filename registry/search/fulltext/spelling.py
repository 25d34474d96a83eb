"""Corrects slips in the words of a search, from the words that are indexed."""

import itertools
from collections.abc import Collection, Iterator

from sqlalchemy import Connection, func, insert, select

from registry.store.database import in_array
from registry.store.search_tables import search_vocabulary, search_words

# A shorter word is one slip away from too many others.
_SHORTEST, _LONGEST = 4, 40
_SHORTEST_WITH_TWO_SLIPS = 7
_MOST_MISSPELT, _MOST_TRIES = 4, 8
_known = search_vocabulary.c


def learn(connection: Connection, release_ids: Collection[int]) -> None:
    """Adds the words of newly indexed releases to the vocabulary."""
    words = (
        select(func.unnest(func.tsvector_to_array(search_words.c.words)).label("word"))
        .where(in_array(search_words.c.release_id, release_ids))
        .distinct()
        .subquery()
    )
    word, length = words.c.word, func.length(words.c.word)
    is_known = select(_known.word).where(_known.length == length, _known.word == word).exists()
    new = select(length, word).where(
        length.between(_SHORTEST - 1, _LONGEST), ~word.regexp_match("[0-9]"), ~is_known
    )
    connection.execute(insert(search_vocabulary).from_select(["length", "word"], new))


def corrections(
    connection: Connection, words: list[str], unknown: Collection[str]
) -> Iterator[list[str]]:
    """The words with each unknown one replaced, likeliest first."""
    if 0 < len(unknown) <= _MOST_MISSPELT:
        choices = [_nearest(connection, w) if w in unknown else [(0, w)] for w in words]
        ranked = sorted(itertools.product(*choices), key=lambda each: sum(n for n, _ in each))
        yield from ([word for _, word in chosen] for chosen in ranked[:_MOST_TRIES])


def _nearest(connection: Connection, word: str) -> list[tuple[int, str]]:
    """The known words that are near enough, each with its number of slips."""
    # A number is a size or a version, and another one is another thing.
    if not (_SHORTEST <= len(word) <= _LONGEST and word.isalpha()):
        return []
    most = 2 if len(word) >= _SHORTEST_WITH_TWO_SLIPS else 1
    # Each letter that only one of two words has is a slip, which rules out nearly all in SQL.
    plausible = select(_known.word).where(
        _known.length.between(len(word) - most, len(word) + most),
        func.length(func.translate(_known.word, word, "")) <= most,
        func.length(func.translate(word, _known.word, "")) <= most,
    )
    near = [(slips(word, other), other) for other in connection.scalars(plausible.distinct())]
    # People seldom miss the first letter, and often double the wrong one.
    near.sort(key=lambda pair: (pair[0], pair[1][0] != word[0], set(pair[1]) != set(word), pair))
    return [pair for pair in near if pair[0] <= most][:_MOST_TRIES]


def slips(typed: str, meant: str) -> int:
    """The fewest letters added, dropped, changed or swapped with the next that turn one word into
    the other: their optimal string alignment distance."""
    rows = [list(range(len(meant) + 1))]
    for i, letter in enumerate(typed, 1):
        above, row = rows[-1], [i]
        for j, other in enumerate(meant, 1):
            fewest = min(above[j] + 1, row[-1] + 1, above[j - 1] + (letter != other))
            if i > 1 and j > 1 and letter == meant[j - 2] and other == typed[i - 2]:
                fewest = min(fewest, rows[-2][j - 2] + 1)
            row.append(fewest)
        rows.append(row)
    return rows[-1][-1]
