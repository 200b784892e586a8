"""Have Beancount check the export of a simulated run, with awkward ids, notes and assets added to it.

Usage: check_export.py LEDGERHOOK TABLES, where the simulation wrote TABLES for LEDGERHOOK_KEEP.
"""

import json
import re
import subprocess
import sys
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


def fill(stack: Stack, tables: Path) -> None:
    for line in tables.read_text().splitlines():
        stack.dynamodb("PutItem", json.loads(line))
    for number, user in enumerate(USERS):
        stack.api("PUT", f"users/{quote(user, safe='')}", {})
        asset, value = list(ASSETS.items())[number % len(ASSETS)]
        body = {"user": user, "amount": {"asset": asset, "value": value}, "direction": "credit", "note": NOTE}
        stack.api("PUT", f"adjustments/{quote(user, safe='')}", body)


def complaints(stack: Stack, text: str) -> str:
    """What `bean-check` says of the file, if it fails it."""
    file = stack.folder / "export.beancount"
    file.write_text(text)
    command = [str(Path(sys.executable).with_name("bean-check")), "--no-cache", str(file)]
    ran = subprocess.run(command, capture_output=True, text=True)
    return f"{ran.returncode}: {ran.stdout}{ran.stderr}" if ran.returncode else ""


def transactions(text: str) -> list[Transaction]:
    return [entry for entry in loader.load_string(text)[0] if isinstance(entry, Transaction) and "entry" in entry.meta]


def check_passes(stack: Stack, text: str, what: str) -> None:
    said = complaints(stack, text)
    require(not said and " balance " in text, f"bean-check passes {what} {said}".strip())


def check_text(entries: list[Transaction]) -> None:
    postings = [(posting.meta or {}, posting.account) for entry in entries for posting in entry.postings]
    owners = {(meta["user"], account) for meta, account in postings if "user" in meta}
    require({user for user, _ in owners} >= set(USERS), "each id reads back as it was")
    require(len({account for _, account in owners}) == len(owners), "no two users share an account")
    notes = [entry.meta.get("reason") for entry in entries]
    require(notes.count(NOTE.replace("\n", "\\u000a")) == len(USERS), "each note stays text")


def check_removals(stack: Stack, text: str) -> None:
    """Removes the last entry of each type in turn, and one of a single wei."""
    blocks = text.split("\n\n")
    # Between two wallets and without a fee, an entry changes no total.
    totalled = [
        block for block in blocks if "\n  entry: " in block and re.search(r"\n  (?!Liabilities:Users:Av)[A-Z]", block)
    ]
    victims = {block.split('"')[1].split()[0]: block for block in totalled}
    victims["one wei"] = next(block for block in totalled if f"{ASSETS['ETH']} ETH" in block)
    for kind, victim in victims.items():
        said = complaints(stack, "\n\n".join(block for block in blocks if block is not victim))
        require("Balance failed" in said, f"bean-check fails it with one entry removed: {kind}")


def main() -> None:
    with serve(sys.argv[1], "--no-workers", variables={"EXTRA_ASSETS": "1INCH:18,TRUE:2"}) as stack:
        fill(stack, Path(sys.argv[2]))
        whole = stack.run("export", "--format", "beancount", "--until", END)
        check_passes(stack, whole, "the whole export")
        entries = transactions(whole)
        require(len(entries) == stack.api("GET", f"books?at={END}")["entries"], f"it has all {len(entries)} entries")
        require(len(entries) > 3 * len(USERS) and "Income:Revenue" in whole, "the run is in it, with its fees")
        check_text(entries)
        check_removals(stack, whole)

        since, until = (entries[len(entries) * third // 3].meta["time"] for third in (1, 2))
        part = stack.run("export", "--format", "beancount", "--since", since, "--until", until)
        check_passes(stack, part, "a period with opening balances")
        expected = [entry.meta["entry"] for entry in entries if since <= entry.meta["time"] < until]
        require([entry.meta["entry"] for entry in transactions(part)] == expected, "the period has just its entries")


if __name__ == "__main__":
    main()
