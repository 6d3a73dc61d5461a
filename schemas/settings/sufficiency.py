"""Settings for the sufficiency tests."""

from schemas.settings.group import SettingsGroup


class SufficiencySettings(SettingsGroup):
    """The sufficiency tests"""
