"""A group's effect, on one light of a row."""

from lumen.effects.places import Place
from lumen.effects.spread import share_at


def share_of(effect, index, count):
    return share_at(effect, Place.in_row(index, count))
