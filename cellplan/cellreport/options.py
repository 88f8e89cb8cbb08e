"""The page and the sentences of a choice of plans."""

from collections import Counter
from collections.abc import Iterator

from cellplan.cellcore.base.text import counted, listed
from cellplan.cellcore.tables.options import Choice
from cellplan.cellcore.tables.schema import moves_and_purchases
from cellplan.cellreport.charts.curve import curve_canvas
from cellplan.cellreport.facts import Row, RunFacts, rows_of
from cellplan.cellreport.rendering import render
from cellplan.cellreport.words import amount, percent


def knee(options: list[Row]) -> int | None:
    """The option whose share of the saving most exceeds its share of the spending."""
    first, last = options[0], options[-1]

    def lead(number: int) -> float:
        saving, spending = (
            (options[number][name] - first[name]) / (last[name] - first[name])
            for name in ("saving", "investment")
        )
        return float(saving - spending)

    return max((number for number in range(1, len(options) - 1) if lead(number) > 0), key=lead, default=None)


def options_headline(options: list[Row]) -> str:
    best, number = options[-1], knee(options)
    if len(options) == 1 and not best["investment"]:
        return "No move or purchase was found that pays"
    if number is None or best["saving"] <= 0:
        return f"The best plan, with {_actions(best)}, saves {amount(best['saving'])}"
    option = options[number]
    give = "gives" if option["moves"] + option["purchases"] == 1 else "give"
    return (
        f"{_actions(option)} {give} {percent(option['saving'] / best['saving'])} of the saving, "
        f"for {percent(option['investment'] / best['investment'])} of the spending"
    )


def _actions(option: Row) -> str:
    counts = (counted(option[f"{noun}s"], noun) for noun in ("move", "purchase") if option[f"{noun}s"])
    return listed(counts) or "no move"


def options_page(choice: Choice) -> str:
    options, balance = rows_of(choice.by_spending), rows_of(choice.by_balance)
    by_spending = [(row["investment"], row["saving"], _label(row)) for row in options]
    by_balance = [(row["imbalance"], row["objective"], _label(row)) for row in balance]
    return render(
        "options.html",
        headline=options_headline(options),
        run=RunFacts(choice.plans[options[0]["name"]]).run,
        options=options,
        knee=knee(options),
        steps=list(_steps(choice, options)),
        balance=balance if len(balance) > 1 else [],
        spending_curve=curve_canvas(by_spending, "Spent on moves and purchases", "Net saving", knee(options)),
        balance_curve=curve_canvas(by_balance, "Imbalance", "Total cost"),
    )


def _label(option: Row) -> str:
    return str(option["name"]).replace("option-", "").replace("balance-", "b")


def _steps(choice: Choice, options: list[Row]) -> Iterator[tuple[list[str], list[str]]]:
    """For each option, what it adds to the one before, and what it drops. Cells' names may differ."""
    before: Counter[str] = Counter()
    for option in options:
        changes = moves_and_purchases(choice.plans[option["name"]]["reconfiguration"])
        now = Counter(changes["action"] + " " + changes["machine"])
        added, dropped = (
            [f"{what} ×{count}" if count > 1 else what for what, count in counts.items()]
            for counts in (now - before, before - now)
        )
        yield added, dropped
        before = now
