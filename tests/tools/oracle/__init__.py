"""Seeded random files in every model format, whose answers are known by enumeration.

Nothing in this package imports biqbin. It has its own writers and its own arithmetic, so that a
fault in reading, encoding or lowering cannot hide behind the same fault here.
"""
