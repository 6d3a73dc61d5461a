"""Settings for reading a case's files."""

from schemas.settings.group import SettingsGroup


class ReadingSettings(SettingsGroup):
    """Reading a case's files"""
