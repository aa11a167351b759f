"""Patterns in other people's formats, read into effect text and written out as scenes. No file is touched here."""

from lumen.effects.importers.mce import parse_mce
from lumen.effects.importers.pattern import Pattern
from lumen.effects.importers.source import notify_rules, scene_sources
from lumen.effects.importers.theme import parse_theme
from lumen.effects.importers.trigger import parse_trigger

__all__ = ["Pattern", "notify_rules", "parse_mce", "parse_theme", "parse_trigger", "scene_sources"]
