"""The Markdown tables that benchmarks print, a row at a time."""


def heading(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    print("|---" * len(columns) + "|")


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(_text, cells))} |", flush=True)


def _text(cell: object) -> str:
    if cell is None:
        return "none found"
    return f"{cell:.10g}" if isinstance(cell, float) else str(cell)
