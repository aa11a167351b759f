"""The manual's recipe for loading a hex export, as the page has it."""

from tests.manual.pages import blocks_of
from tests.needs import ROOT


def hex_recipe():
    (recipe,) = (block for block in blocks_of(ROOT / "docs/patterns.md", "sh") if "--format hex" in block)
    return recipe
