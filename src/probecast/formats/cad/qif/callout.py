"""One characteristic of a QIF model, gathered from its definition, its nominal and its items."""

from dataclasses import dataclass
from typing import TypedDict
from xml.etree.ElementTree import Element

from probecast.formats.cad.annotations import Triple
from probecast.formats.cad.qif.datums import LONGEST_NAME, Datums
from probecast.formats.cad.qif.links import Links, triple
from probecast.formats.cad.qif.space import Space, name_of
from probecast.formats.cad.qif.unread import Unread
from probecast.formats.qif.document import Document, text


class Heading(TypedDict):
    """What every annotation takes, but for its type."""

    id: str
    name: str
    obstacles: tuple[str, ...]
    remarks: tuple[str, ...]


@dataclass(frozen=True)
class Callout:
    links: Links
    datums: Datums
    nominal: Element
    definition: Element
    items: list[Element]  # a plan has them, and may name its features only there
    unread: Unread

    @property
    def document(self) -> Document:
        return self.links.document

    @property
    def kind(self) -> str:
        return type_word(self.nominal)

    @property
    def name(self) -> str:
        owners = (self.nominal, *self.items, self.definition)
        names = (
            text(owner, path) for path in ("Name", "CharacteristicDesignator/Designator") for owner in owners
        )
        return next(filter(None, names), "")[:LONGEST_NAME]

    def feature_lists(self) -> list[list[Element]]:
        """The nominal's features, or else those of each item."""
        if own := self.links.features(self.nominal):
            return [own]
        lists = []
        for item in self.items:
            listed = (
                self.document.target(item, each, "FeatureItem") for each in item.iterfind("FeatureItemIds/Id")
            )
            lists.append([one for each in listed for one in self.links.features(each, "FeatureNominalId")])
        return lists

    def features(self) -> list[Element]:
        return list(dict.fromkeys(feature for each in self.feature_lists() for feature in each))

    def direction(self, owner: Element, path: str) -> Triple | None:
        if owner.find(path) is None:
            return None
        return triple(Space(self.document, self.nominal).direction(owner, path))

    def heading(self, *obstacles: str) -> Heading:
        """With these further obstacles."""
        return Heading(
            id=name_of(self.nominal),
            name=self.name,
            obstacles=tuple(dict.fromkeys((*self.unread.obstacles, *obstacles))),
            remarks=tuple(dict.fromkeys(self.unread.remarks)),
        )


def type_word(nominal: Element) -> str:
    """Such as "Position" or "DistanceBetween"."""
    return nominal.tag.removesuffix("CharacteristicNominal")[:LONGEST_NAME]
