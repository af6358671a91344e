"""Prints figures as the rows of a Markdown table."""


def heading(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def verdict(figure: str, measured: str, target: str, met: bool) -> None:
    row(figure, measured, target, "met" if met else "**missed**")


def targets(title: str) -> None:
    heading(title, "Figure", "Measured", "Target", "")
