"""Importers: other people's formats turned into cases. Each says what it assumed and what it left behind."""
