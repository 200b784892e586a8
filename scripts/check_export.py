"""Have Beancount check the export of a simulated run, and that of awkward ids, notes and assets.

Usage: check_export.py LEDGERHOOK TABLES, where the simulation wrote TABLES for LEDGERHOOK_KEEP.
"""

import json
import re
import subprocess
import sys
from datetime import UTC, date, datetime, timedelta
from itertools import cycle
from pathlib import Path
from urllib.parse import quote

from beancount import loader
from beancount.core.data import Transaction
from local_stack import Stack, serve

USERS = ["a.b", "a-b", "a-2Eb", "A.b", "a:b", " a b ", "Ọlá", "=1+1", 'q"; x\\', "#tag ^link", "0"]
# The simulation has a clock of its own.
END = "2200-01-01"
NOTE = 'He said "x" \\ ; and\n2020-01-01 open Assets:Injected'
ASSETS = {"NGN": "1.01", "JPY": "7", "ETH": "0.000000000000000001", "1INCH": "2.5", "TRUE": "3"}


def require(holds: object, claim: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {claim}")
    print(f"ok: {claim}")


def complaints(stack: Stack, text: str) -> str:
    """What `bean-check` says of the file, if it fails it."""
    file = stack.folder / "export.beancount"
    file.write_text(text)
    command = [str(Path(sys.executable).with_name("bean-check")), "--no-cache", str(file)]
    ran = subprocess.run(command, capture_output=True, text=True)
    return f"{ran.returncode}: {ran.stdout}{ran.stderr}" if ran.returncode else ""


def transactions(text: str) -> list[Transaction]:
    return [entry for entry in loader.load_string(text)[0] if isinstance(entry, Transaction) and "entry" in entry.meta]


def checked_export(stack: Stack, what: str, *period: str) -> str:
    text = stack.run("export", "--format", "beancount", *period)
    said = complaints(stack, text)
    require(not said and " balance " in text, f"bean-check passes {what} {said}".strip())
    return text


def check_removal(stack: Stack, text: str, block: str, what: str) -> None:
    said = complaints(stack, text.replace(block, "", 1))
    require("Balance failed" in said, f"bean-check fails it with one entry removed: {what}")


def check_run(stack: Stack, tables: Path) -> None:
    for line in tables.read_text().splitlines():
        stack.dynamodb("PutItem", json.loads(line))
    whole = checked_export(stack, "the simulated run", "--until", END)
    entries = transactions(whole)
    require(len(entries) == stack.api("GET", f"books?at={END}")["entries"], f"it has all {len(entries)} entries")
    require("Income:Revenue" in whole, "the run took fees")

    # Between two wallets and without a fee, an entry changes no total.
    blocks = [block for block in whole.split("\n\n") if re.search(r"\n  (?!Liabilities:Users:Available)[A-Z]", block)]
    require(blocks, "some entries change a total")
    for kind, block in {block.split('"')[1].split()[0]: block for block in blocks}.items():
        check_removal(stack, whole, block, kind)

    since, until = (entries[len(entries) * third // 3].meta["time"] for third in (1, 2))
    part = checked_export(stack, "a period with opening balances", "--since", since, "--until", until)
    expected = [entry.meta["entry"] for entry in entries if since <= entry.meta["time"] < until]
    require(expected and [entry.meta["entry"] for entry in transactions(part)] == expected, "it has just its entries")


def check_awkward_text(stack: Stack) -> None:
    for user, (asset, value) in zip(USERS, cycle(ASSETS.items())):
        stack.api("PUT", f"users/{quote(user, safe='')}", {})
        body = {"user": user, "amount": {"asset": asset, "value": value}, "direction": "credit", "note": NOTE}
        stack.api("PUT", f"adjustments/{quote(user, safe='')}", body)
    text = checked_export(stack, "awkward ids, notes and assets")
    entries = transactions(text)
    postings = [(posting.meta or {}, posting.account) for entry in entries for posting in entry.postings]
    owners = {account: meta["user"] for meta, account in postings if "user" in meta}
    require(sorted(owners.values()) == sorted(USERS), "each id reads back as it was, with an account of its own")
    require({entry.meta["reason"] for entry in entries} == {NOTE.replace("\n", "\\u000a")}, "each note stays text")
    check_removal(stack, text, next(block for block in text.split("\n\n") if " ETH" in block), "one wei")


def check_long_figures(stack: Stack) -> None:
    """More digits than Beancount keeps, in a sum, in opening balances, and in an entry of several legs."""
    values = ["6000000000.000000000000000011", "9999999999.999999999999999999", "7000000000.000000000000004444"]
    legs = []
    for place, value in enumerate(values * 2):
        amount = {"asset": "DAI", "value": value}
        stack.api("PUT", f"users/whale{place}", {})
        body = {"user": f"whale{place}", "amount": amount, "direction": "credit", "note": "opening"}
        stack.api("PUT", f"adjustments/whale{place}", body)
        stack.api("PUT", f"accounts/bank:b{place}", {})
        legs.append({"debit": f"bank:b{place}", "credit": "revenue", "amount": amount})
    movement = stack.api("PUT", "movements/whales", {"legs": legs})
    checked_export(stack, "opening balances of over 28 digits", "--since", movement["created_at"])
    text = checked_export(stack, "figures of over 28 digits")
    check_removal(stack, text, next(block for block in text.split("\n\n") if "whale0" in block), "6 billion")


def check_own_accounts(stack: Stack) -> None:
    """Names that Beancount would refuse or confuse, in movements that are dated before the export's period."""
    names = ["bank:-a", "bank:x-a", "bank:0", "income:revenue", "equity:adjustments", "liability:users", "expense:a-"]
    dated = (datetime.now(UTC) - timedelta(days=40)).date()
    for place, name in enumerate(names):
        stack.api("PUT", f"accounts/{name}", {})
        leg = {"debit": name, "credit": "revenue", "amount": {"asset": "NGN", "value": str(place + 1)}}
        movement = stack.api("PUT", f"movements/m{place}", {"legs": [leg], "dated": str(dated), "note": NOTE})
    text = checked_export(stack, "the business's own accounts")
    entries = [entry for entry in transactions(text) if "dated" in entry.meta]
    require(len({entry.postings[0].account for entry in entries}) == len(names), "each has an account of its own")
    require(
        all(entry.date == dated < date.fromisoformat(entry.meta["time"][:10]) for entry in entries), "with both times"
    )
    checked_export(stack, "a period with a movement that is dated before it", "--since", movement["created_at"])


def main() -> None:
    with serve(sys.argv[1], "--no-workers") as stack:
        check_run(stack, Path(sys.argv[2]))
    with serve(sys.argv[1], variables={"EXTRA_ASSETS": "1INCH:18,TRUE:2"}) as stack:
        check_awkward_text(stack)
        check_own_accounts(stack)
    with serve(sys.argv[1], variables={"EXTRA_ASSETS": "DAI:18"}) as stack:
        check_long_figures(stack)


if __name__ == "__main__":
    main()
