"""Profile file formats, one a module. Each has `read(lines)`, which takes one profile, and most have `write`."""
