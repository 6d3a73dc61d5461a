"""Stages, case readers, importers, the store and reports."""
