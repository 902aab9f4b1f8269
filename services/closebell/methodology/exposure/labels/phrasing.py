"""Puts a label's words in one plain order, so that the grammar has few cases."""

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise

from closebell.methodology.exposure.areas import is_inside
from closebell.methodology.exposure.labels import lexicon
from closebell.methodology.exposure.labels.lexicon import Word
from closebell.methodology.exposure.labels.places import UnknownLabelError
from closebell.methodology.exposure.labels.vocabulary import Role

_CONTINENTS = ("americas", "america", "american", "europe", "european", "asia", "asian", "africa")
_NOUNS = (*_CONTINENTS, "korea", "sudan")
_SOMEWHERE = (Role.PLACE, Role.HOME, Role.FOREIGN)


def rephrased(words: Sequence[Word]) -> list[Word]:
    """Return the words with no directions or prepositions, and each operator before its object."""
    steps = (
        _without_routes,
        _with_home_named_once,
        _with_georgia_placed,
        _with_whole_names,
        _with_operators_first,
        _with_exclusion_last,
    )
    return reduce(lambda phrase, step: step(phrase), steps, list(words))


def _with_home_named_once(words: list[Word]) -> list[Word]:
    """In "Ireland (country of domicile)" the name settles which country is home."""
    content = [word for word in words if word.role not in (Role.OPEN, Role.CLOSE, Role.COLON)]
    countries = [word for word in content if word.area.bit_count() == 1]
    has_home = any(word.role is Role.HOME for word in content)
    return countries if len(content) == 2 and countries and has_home else words


def _with_georgia_placed(words: list[Word]) -> list[Word]:
    """Beside a US state, Georgia is one too."""
    state = lexicon.subdivision("US")
    if not any(word.area == state.area and not word.reach for word in words):
        return words
    return [state if word.name == "Georgia" else word for word in words]


def _without_routes(words: list[Word]) -> list[Word]:
    """Drop "from" and "to", unless they describe a route: "US to Europe", "exports from Japan"."""
    for first, second in pairwise(words):
        if first.role is Role.PLACE and second.role is Role.TO:
            raise UnknownLabelError
        if first.spelling.startswith("export") and second.role is Role.FROM:
            raise UnknownLabelError
    return [word for word in words if word.role not in (Role.FROM, Role.TO)]


def _with_whole_names(words: list[Word]) -> list[Word]:
    """Complete each direction from the place after it, or else from the place before it."""
    whole: list[Word] = []
    for position, word in enumerate(words):
        if word.role is not Role.DIRECTION:
            whole.append(word)
        elif name := _completed(word, words[position + 1 :]):
            whole.append(name)
        else:
            while whole and whole[-1].role in (Role.COLON, Role.OPEN):
                whole.pop()
            if not whole or whole[-1].role is not Role.PLACE:
                raise UnknownLabelError
            whole[-1] = _part_of(whole[-1], word, whole[-1].spelling)
    return whole


def _completed(direction: Word, following: list[Word]) -> Word | None:
    previous = direction
    for word in following:
        if word.role is Role.PLACE:
            if previous.role is Role.DIRECTION:
                return _part_of(word, direction, word.spelling)
            # In "North and South America" the second name lends its noun.
            nouns = [noun for noun in _NOUNS if word.spelling.endswith(noun)]
            is_lent = nouns and word.spelling != nouns[0]
            return lexicon.english().get(direction.spelling + nouns[0]) if is_lent else None
        if word.role not in (Role.DIRECTION, Role.AND):
            break
        previous = word
    return None


def _part_of(place: Word, direction: Word, noun: str) -> Word:
    if named := lexicon.english().get(direction.spelling + noun):
        return named
    if place.area.bit_count() > 1 or place.name == "Georgia":
        raise UnknownLabelError
    return Word(Role.PLACE, place.name, place.area, spelling=place.spelling)


def _with_operators_first(words: list[Word]) -> list[Word]:
    """Turn "Asia (Japan excluded)" and its like into "Asia (excluding Japan)"."""
    operators = {Role.EXCLUDED: Role.EXCLUDING, Role.INCLUDED: Role.INCLUDING}
    position = next((at for at, word in enumerate(words) if word.role in operators), None)
    if position is None:
        return words
    operator = Word(operators[words[position].role])
    start = max((at + 1 for at in range(position) if words[at].role is Role.OPEN), default=0)
    subject, after = words[start:position], words[position + 1 :]
    subject = [word for word in subject if word.role is not operator.role]
    places = [word.area for word in subject if word.role is Role.PLACE]
    if any(is_inside(later, places[0]) for later in places[1:]):
        raise UnknownLabelError
    if start or not subject:
        return _with_operators_first([*words[:start], operator, *subject, *after])
    return _with_operators_first([*after, operator, *subject])


def _with_exclusion_last(words: list[Word]) -> list[Word]:
    """Turn "non-US Americas" and "outside the US: Europe" into "... excluding the US"."""
    start = next((at for at, word in enumerate(words) if word.role is not Role.REST), 0)
    if len(words) < start + 3 or words[start].role not in (Role.NON, Role.EXCLUDING):
        return words
    operator, excluded, following, *others = words[start:]
    if excluded.role not in _SOMEWHERE:
        return words
    if following.role in (Role.COLON, Role.OPEN) and others and others[0].role in _SOMEWHERE:
        overlaps = any(word.area & excluded.area for word in others)
        return [*words[:start], *others, *([operator, excluded] if overlaps else [])]
    is_wider = following.role is Role.PLACE and is_inside(excluded.area, following.reach)
    if is_wider or following.role in (Role.DEVELOPED, Role.EMERGING):
        return [*words[:start], following, *others, operator, excluded]
    if operator.role is Role.NON and following.role is Role.PLACE:
        raise UnknownLabelError
    return words
