"""Scoring and aligning."""
