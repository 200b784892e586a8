"""Finding a record, and reading it."""

from playwright.sync_api import expect

from .operator import Operator
from .stack import USERS


def find_things(operator: Operator) -> None:
    for typed, heading, shot in [
        ("0803 000 0000", USERS[0], "user"),
        ("9900112233", USERS[0], None),
        ("topup-1003", "topup-1003", None),
        ("order-3000", "order-3000", "escrow"),
        ("topup-garbled", "charge.success", "unreadable"),
        ("no such thing", "Search", None),
    ]:
        operator.start()
        operator.search(typed)
        expect(operator.page.get_by_role("heading", level=1)).to_have_text(heading)
        if shot:
            operator.look(shot)


def read_a_part_refund(operator: Operator) -> None:
    operator.start()
    operator.search("topup-1000")
    story = ["Registered", "charge.success", "Entry: deposit", "deposit.succeeded", "refund.processed", "Entry: refund"]
    expect(operator.page.locator(".story > li")).to_contain_text(story)
    operator.sees("3000.00 of 20000.00 NGN has gone back")
    operator.look("deposit")


def find_stuck_withdrawals(operator: Operator) -> None:
    operator.start()
    operator.follow("Stuck withdrawals")
    operator.sees("No withdrawals match")
    # Nothing here is an hour old.
    operator.fill("Before", "1s")
    operator.press("Filter")
    operator.follow("wd-stuck")
    operator.sees("No event has come")
    operator.look("stuck")


def find_a_transfer_for_nobody(operator: Operator) -> None:
    payer = f"CUS_unknown{operator.tour}"
    transfer = {"reference": f"transfer-{operator.tour}", "customer": {"customer_code": payer}}
    operator.stack.paystack("charge.success.dedicated_nuban", authorization={}, **transfer)
    operator.start()
    operator.search(payer)
    operator.sees("unmatched", "Whose payment is it?")


def browse_the_lists(operator: Operator) -> None:
    lists = "events deposits withdrawals escrows users notifications entries reserves transfers adjustments movements"
    for name in lists.split():
        operator.page.goto(f"{operator.stack.console}/{name}?limit=12")
        expect(operator.main.locator("tbody tr").first).to_be_visible()
        operator.look(name)


TASKS = [find_things, read_a_part_refund, find_stuck_withdrawals, find_a_transfer_for_nobody, browse_the_lists]
