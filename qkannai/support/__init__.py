"""Errors, progress reports and safe file writing, for every layer."""
