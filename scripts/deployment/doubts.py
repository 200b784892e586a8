"""Money that an earlier version left in doubt stays reserved, and can be settled."""

from typing import Any

from .expect import check, eventually
from .stack import Stack, charge, naira

USER = "doubtful"


def dispute(status: str, resolution: str | None) -> dict[str, Any]:
    terms = {"id": 1, "domain": "test", "refund_amount": 1500, "currency": "NGN"}
    return terms | {"status": status, "resolution": resolution, "transaction": charge("disputed", 10_000)}


def wallet(stack: Stack) -> tuple[str, str | None]:
    found = stack.api("GET", f"users/{USER}")["wallets"][0]
    return found["available"], found.get("reserved")


def leave_in_doubt(stack: Stack) -> str:
    """Of a payment of 100, 15 is disputed, and 30 was paid out after its withdrawal was cancelled.

    Returns the event that says so, which is held.
    """
    stack.api("PUT", f"users/{USER}", {})
    stack.api("PUT", "deposits/disputed", {"user": USER, "provider": "paystack", "amount": naira("100")})
    stack.paystack("charge.success", charge("disputed", 10_000))
    eventually("another user pays in", lambda: stack.available(USER) == ["100.00"])
    stack.api("PUT", "withdrawals/cancelled", {"user": USER, "provider": "paystack", "amount": naira("30")})
    stack.api("POST", "withdrawals/cancelled/cancel")
    stack.paystack("charge.dispute.create", dispute("awaiting-merchant-feedback", None))
    stack.paystack("transfer.success", charge("cancelled", 3000) | {"transfer_code": "TRF_cancelled"})

    def events(state: str) -> list[dict[str, Any]]:
        return list(stack.api("GET", f"events?state={state}")["items"])

    eventually("the payout of a cancelled withdrawal is held", lambda: events("held") and not events("received"))
    # The first release had no reserves.
    check(wallet(stack) in [("100.00", "45.00"), ("100.00", None)], f"the wallet is {wallet(stack)}")
    return str(events("held")[0]["id"])


def check_doubts_are_settled(stack: Stack, payout: str) -> None:
    had_reserves = wallet(stack)[1] == "45.00"
    # The manual's steps. A replay exits with 1 while an event stays held.
    for state in ["held", "unmatched"] + ([] if had_reserves else ["ignored --since 180d"]):
        ran = stack.command(f"replay --state {state} --yes")
        check(ran.returncode <= 1, f"`replay --state {state}` runs", ran.stderr)
    eventually("the dispute and the payout are reserved, once", lambda: wallet(stack) == ("100.00", "45.00"))
    too_much = {"user": USER, "provider": "paystack", "amount": naira("56")}
    refusal = stack.request("PUT", "v1/withdrawals/too-much", too_much)
    check(refusal[0] == 409, "the reserved money cannot leave", refusal)

    stack.run(f"accept {payout} --note paid --yes", stack.person("treasurer", "TreasurerPolicyArn"))
    check(wallet(stack) == ("70.00", "15.00"), "a treasurer accepts the payout", wallet(stack))
    stack.paystack("charge.dispute.resolve", dispute("resolved", "merchant-accepted"))
    eventually("the lost dispute is taken back, and nothing is reserved", lambda: wallet(stack) == ("55.00", "0.00"))
