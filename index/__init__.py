"""Databases on disk, and searching one segment."""
