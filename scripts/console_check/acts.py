"""Acting on each kind of record from its page."""

from .operator import Operator, check
from .stack import USERS, money


def act(operator: Operator, record: str, button: str, typed: dict[str, str], previewed: str) -> None:
    operator.start()
    operator.search(record)
    operator.follow(button)
    for label, text in typed.items():
        operator.fill(label, text)
    if typed:
        operator.press("Preview")
    operator.sees(previewed)
    operator.look(button.lower().replace(" ", "-"))
    operator.confirm(f"{button}, as the customer asked")
    operator.is_told("Registered" if button == "Refund" else "Done.")


def mend_payments(operator: Operator) -> None:
    stack, user = operator.stack, operator.new_customer("ifeoma")
    lost, never, stuck = (f"{name}-{operator.tour}" for name in ["lost", "never", "stuck"])
    for deposit in [lost, never]:
        stack.call("PUT", f"deposits/{deposit}", user=user, provider="paystack", amount=money(40_000))
    act(operator, lost, "Mark as succeeded", {"The provider's fee": "700"}, "+40,000.00 NGN")
    act(operator, never, "Mark as failed", {}, "No money moves")
    stack.withdraw(stuck, user, 5000)
    act(operator, stuck, "Cancel", {}, "40,000.00 NGN")
    act(operator, lost, "Move to another user", {"Whose payment is it?": USERS[3]}, "-40,000.00 NGN")
    act(operator, lost, "Refund", {"Amount": "2,500"}, "reserve of 2500.00 NGN")
    operator.sees("Who did what", "Move to another user, as the customer asked")
    operator.look("mended")


def funded_escrow(operator: Operator, name: str) -> str:
    escrow, buyer = f"{name}-{operator.tour}", operator.new_customer("buyer")
    operator.stack.call("PUT", f"escrows/{escrow}", buyer=buyer, seller=USERS[4], amount=money(30_000))
    operator.stack.top_up(f"pay-{escrow}", buyer, 30_000, escrow=escrow)
    return escrow


def mediate(operator: Operator) -> None:
    disputed = funded_escrow(operator, "disputed")
    for button in ["Pause", "Resume", "Pause"]:
        act(operator, disputed, button, {}, "No money moves")
    operator.start()
    operator.follow("Paused escrows")
    operator.sees(disputed)
    act(operator, disputed, "Resolve", {"To the seller": "20,000"}, "+10,000.00 NGN")
    act(operator, funded_escrow(operator, "delivered"), "Release", {"Your fee": "300"}, "+29,700.00 NGN")


def mend_a_user(operator: Operator) -> None:
    user = operator.new_customer("tunde")
    act(operator, user, "Change a link", {"Customer": f"CUS_{user}"}, f"none becomes CUS_{user}")
    act(operator, user, "Change the phone", {"Phone": f"0803 555 010{operator.tour}"}, "becomes +234803555010")
    act(operator, user, "Set a check", {"Check": "nin"}, "nin")
    operator.start()
    operator.follow("Actions")
    operator.sees("Set a check, as the customer asked")
    operator.look("actions")


def change_a_user(operator: Operator) -> None:
    user, page = USERS[20 + operator.tour], operator.page
    operator.start()
    operator.search(user)
    operator.follow("Adjust the balance")
    operator.fill("Amount", "1,250.50")
    operator.press("Preview")
    operator.sees("+1,250.50 NGN")
    operator.fill("Note", "Goodwill for a late payout")
    operator.look("adjust")
    operator.press_twice("Confirm")
    operator.is_told(f"Credited 1,250.50 NGN to {user}.")
    made = [one for one in operator.stack.items("adjustments?status=applied") if one["user"] == user]
    check(len(made) == 1, f"a double click made {len(made)} adjustments")

    operator.start()
    operator.follow("Open reserves")
    operator.follow(user)
    operator.fill("Note for lifting", "The bank withdrew the dispute")
    operator.press("Lift")
    operator.is_told("Lifted the reserve of 5,000.00 NGN. 0.00 NGN is now reserved.")

    operator.start()
    operator.search(user)
    operator.click(page.get_by_text("Freeze this user"))
    operator.fill("Note for freezing", "Suspected takeover")
    operator.press("Freeze")
    operator.is_told(f"Froze {user}.")
    operator.look("frozen")


def think_better_of_an_adjustment(operator: Operator) -> None:
    operator.start()
    operator.search(USERS[6])
    operator.follow("Adjust the balance")
    operator.fill("Amount", "5,000,000,000")
    operator.fill("Asset", "USD")
    operator.press("Preview")
    operator.sees("has never had any USD", "+5,000,000,000.00 USD")
    operator.look("adjust-too-much")
    check(not operator.stack.items(f"adjustments?user={USERS[6]}"), "a preview booked an adjustment")


TASKS = [mend_payments, mediate, mend_a_user, change_a_user, think_better_of_an_adjustment]
