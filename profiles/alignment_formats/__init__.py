"""A parser for each alignment format. `profiles.alignment_files` chooses among them."""
