"""Users' text on a terminal."""


def printable(text: str) -> str:
    """Spell out control characters, so that a description cannot move the cursor or recolour the screen."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c in "\t\xa0" else ascii(c)[1:-1] for c in text)
