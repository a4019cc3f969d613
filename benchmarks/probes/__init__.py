"""Programs that take one measurement each, in a process of their own.

Only `own` may import qkannai: the others also run in the peers' environments.
"""
