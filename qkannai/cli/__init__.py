"""Commands, tables and pictures."""
