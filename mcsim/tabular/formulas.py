"""Text that a spreadsheet would run."""


def is_like_a_formula(text: str) -> bool:
    return text.startswith(("=", "+", "-", "@", "\t", "\r"))
