"""Settling events, and resending notifications."""

from .operator import Operator, check
from .stack import USERS, until


def accept_a_held_event(operator: Operator) -> None:
    user, withdrawal = USERS[10 + operator.tour], f"wd-twice-{operator.tour}"
    operator.start()
    operator.follow("Held events")
    operator.sees("topup-garbled")
    operator.look("held-list")
    operator.follow("transfer.success", row=withdrawal)
    operator.sees(user, "12,000.00 NGN", "Ask the provider whether it paid", "-12,050.00 NGN")
    check('\n    "amount": 1200000,\n' in operator.page.locator("pre").inner_text(), "the body is not laid out")
    operator.look("held")
    operator.fill("Note for accepting", "Paystack's dashboard shows it as paid")
    operator.press("Accept")
    operator.is_told(f"The available balance of {user} fell by 12,050.00 NGN")
    operator.look("accepted")
    operator.start()
    operator.search(withdrawal)
    operator.sees("Paystack's dashboard shows it as paid")
    operator.look("withdrawal")


def give_a_payment_its_owner(operator: Operator) -> None:
    operator.start()
    operator.search(f"nobody-{operator.tour}")
    operator.fill("Whose payment is it?", USERS[2])
    operator.press("Preview")
    operator.sees("+7,500.00 NGN")
    operator.look("unmatched")
    operator.fill("Note for accepting", "She sent her receipt")
    operator.press("Accept")
    operator.is_told("rose by 7,500.00 NGN")


def dismiss_and_replay(operator: Operator) -> None:
    operator.start()
    operator.search("topup-garbled")
    operator.fill("Note for dismissing", "A test by the provider")
    operator.press("Dismiss")
    operator.is_told("Dismissed. No money moved.")
    operator.press("Replay")
    operator.is_told("Replayed, and it is now held.")


def resend_after_an_outage(operator: Operator) -> None:
    stack = operator.stack
    stack.outage(f"order-in-outage-{operator.tour}")
    operator.start()
    operator.follow("Failed notifications")
    operator.follow("escrow.invited")
    operator.sees("renew WHATSAPP_TOKEN")
    operator.look("notification")
    operator.start()
    operator.follow("Resend notifications")
    operator.fill("Since", "1d")
    operator.press("Count")
    operator.sees("created from", "1 failed", "2 being retried")
    operator.look("resend")
    stack.application.is_up = True
    operator.press("Resend 3 notifications")
    operator.is_told("Queued")
    until("all is sent", lambda: not any(stack.items(f"notifications?status={one}") for one in ["failed", "pending"]))


TASKS = [accept_a_held_event, give_a_payment_its_owner, dismiss_and_replay, resend_after_an_outage]
