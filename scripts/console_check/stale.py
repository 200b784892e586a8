"""Forms that are out of date: in a second tab, after the back button, or after a webhook."""

from playwright.sync_api import expect

from .operator import Operator, check
from .stack import money


def open_freezing(operator: Operator, verb: str) -> None:
    operator.click(operator.page.get_by_text(f"{verb} this user", exact=True))


def freeze_in_two_tabs(first: Operator) -> None:
    user = first.new_customer("suspect")
    first.start()
    first.search(user)
    second = first.in_another_tab()
    open_freezing(first, "Freeze")
    first.confirm("A stolen phone", "Note for freezing")
    first.is_told(f"Froze {user}.")
    open_freezing(second, "Freeze")
    second.confirm("The police asked", "Note for freezing")
    second.is_told("was frozen already, and stays so")
    expect(second.page.get_by_label("Note for unfreezing")).to_be_hidden()
    second.look("frozen-twice")

    # The first tab knows only of the first reason.
    open_freezing(first, "Unfreeze")
    first.confirm("She has her phone back", "Note for unfreezing")
    first.is_refused("frozen again")
    first.sees("The police asked")
    first.look("old-unfreeze")
    check(first.stack.call("GET", f"users/{user}")["frozen"], "an old Unfreeze acted")
    open_freezing(second, "Unfreeze")
    second.confirm("Both are cleared up", "Note for unfreezing")
    second.is_told("who is active again")
    second.page.close()


def write_a_debt_off_in_two_tabs(first: Operator) -> None:
    user = first.new_customer("debtor")
    debt = {"amount": money(800), "direction": "debit", "overdraw": True, "note": "Opening balance"}
    first.stack.call("PUT", f"adjustments/{user}", user=user, **debt)
    first.start()
    first.follow("Debts")
    first.sees(user)
    first.look("debts")
    on_the_list = first.in_another_tab()
    first.follow("Write it off", row=user)
    first.sees("+800.00 NGN")
    first.look("write-off")
    on_the_form = first.in_another_tab()
    first.confirm("It will not be paid")
    first.is_told("0.00 NGN is now available")

    on_the_form.confirm("It will not be paid")
    on_the_form.is_refused("available was -800.00, and is 0.00")
    on_the_form.look("written-off-twice")
    on_the_list.follow("Write it off", row=user)
    first.page.go_back()
    for late in [on_the_list, first]:
        late.is_refused("no such debt")
    check(len(first.stack.items(f"adjustments?user={user}")) == 2, "a debt was written off twice")
    for other in [on_the_list, on_the_form]:
        other.page.close()


def mark_just_after_the_webhook(operator: Operator) -> None:
    stack, user, deposit = operator.stack, operator.new_customer("patient"), f"slow-{operator.tour}"
    stack.call("PUT", f"deposits/{deposit}", user=user, provider="paystack", amount=money(6000))
    operator.start()
    operator.search(deposit)
    operator.follow("Mark as succeeded")
    operator.press("Preview")
    operator.sees("+6,000.00 NGN")
    stack.charge(deposit, 6000)
    operator.confirm("The dashboard shows it")
    operator.is_refused("status was pending, and is succeeded")
    operator.look("overtaken")
    check(stack.call("GET", f"users/{user}")["wallets"][0]["available"] == "6000.00", "a payment counted twice")


TASKS = [freeze_in_two_tabs, write_a_debt_off_in_two_tabs, mark_just_after_the_webhook]
