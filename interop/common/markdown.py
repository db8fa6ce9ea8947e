"""Tables as the manual shows them."""


def table(title: str, heading: list[str], rows: list[list[str]]) -> str:
    lines = [heading, ["---", *["--:"] * (len(heading) - 1)], *rows]
    return (title and f"**{title}**\n\n") + "".join(f"| {' | '.join(cells)} |\n" for cells in lines)
