"""The `shadow-localization` command."""
