"""Aer, the emulator, IBM hardware and exports."""
