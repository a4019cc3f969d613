"""The tree of parts, its readings, and the elementary circuits."""
