"""Alignments and the profiles built from them."""
