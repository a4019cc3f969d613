"""Grids, equations, problem files and classical references."""
