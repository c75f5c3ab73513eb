"""The one entry point."""


def main() -> int:
    return 0
