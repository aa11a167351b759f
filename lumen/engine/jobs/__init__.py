"""The table of wanted scenes, plugins and effects, and the supervisor that makes what runs match it."""
