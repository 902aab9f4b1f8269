"""Streams the wanted elements of an XML document. Nothing outside it is ever fetched."""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import cast

from lxml import etree

from closebell.readers.content import Chunks
from closebell.readers.reading import UnreadableError

Element = etree._Element

_ENTITY = b"<!ENTITY"


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def wanted_elements(chunks: Chunks, is_wanted: Callable[[Element], bool]) -> Iterator[Element]:
    """Yield each wanted element once it is whole, and drop the rest of the document as it goes."""
    wanted: list[bool] = []
    inside = 0
    for event, element in _events(chunks):
        if event == "start":
            wanted.append(is_wanted(element))
            inside += wanted[-1]
            continue
        if wanted.pop():
            inside -= 1
            yield element
        if not inside and (parent := element.getparent()) is not None:
            element.clear()
            del parent[: parent.index(element)]


def _events(chunks: Chunks) -> Iterator[tuple[str, Element]]:
    parser = etree.XMLPullParser(
        events=("start", "end"),
        encoding="utf-8",
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
    )
    before = b""
    try:
        for chunk in chain(chunks, [None]):
            if chunk is None:
                parser.close()
            elif _ENTITY in before + chunk:
                raise UnreadableError(
                    "file: it declares XML entities, which no filing needs and which are not "
                    "read. Remove its DOCTYPE."
                )
            elif text := chunk if before else chunk.lstrip():
                parser.feed(text)
                before = (before + text)[-len(_ENTITY) :]
            yield from cast(Iterator[tuple[str, Element]], parser.read_events())
    except etree.XMLSyntaxError as error:
        raise UnreadableError(
            f"file: it is not well-formed XML ({str(error.msg)[:120]}). "
            "Download the filing itself, not a page saved from a browser.",
            error.lineno,
        ) from None
