"""Settings for settlement."""

from schemas.settings.group import SettingsGroup


class SettlementSettings(SettingsGroup):
    """Settlement"""
