"""The parts of the plugin `profiles`: which profile is in force, the rules for that, and what a profile does."""
