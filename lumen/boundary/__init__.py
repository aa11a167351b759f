"""The one boundary round users' code: scenes, plugins, and the effects and chips that plugins add.

Lumen calls such code only through an `Owner`, which knows whose it is and catches whatever it raises.
The `Watchdog` interrupts such code when it blocks, and never interrupts lumen's own.
"""
