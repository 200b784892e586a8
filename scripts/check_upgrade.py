"""Deploy an earlier version on ministack, leave money in doubt in it, and upgrade it in place.

Usage: check_upgrade.py LEDGERHOOK OLD_TEMPLATE NEW_TEMPLATE, with `sam` on the PATH.
Each template is that of an unpacked archive, or the one that `sam build` left in that version's .aws-sam/build.
Like check_deploy.py, it needs Linux.
"""

import json
import sys
from pathlib import Path

from deployment.doubts import check_doubts_are_settled, leave_in_doubt
from deployment.emulator import Outside, emulator
from deployment.expect import check, eventually
from deployment.policies import unmatched_event
from deployment.redeploying import check_failed_upgrade
from deployment.stack import KEYS, Stack, charge, naira


def fill(stack: Stack, outside: Outside) -> None:
    for user in ("buyer", "seller"):
        stack.api("PUT", f"users/{user}", {})
    for deposit in ("paid", "expected"):
        stack.api("PUT", f"deposits/{deposit}", {"user": "buyer", "provider": "paystack", "amount": naira("100")})
    stack.paystack("charge.success", charge("paid", 10_000))
    eventually("the earlier version takes a payment", lambda: "deposit.succeeded" in outside.told)
    stack.api("PUT", "escrows/order", {"buyer": "buyer", "seller": "seller", "amount": naira("40")})
    stack.api("POST", "escrows/order/fund")
    stack.api("PUT", "withdrawals/out", {"user": "buyer", "provider": "paystack", "amount": naira("10")})


def main() -> None:
    ledgerhook, old, new = map(Path, sys.argv[1:])
    # The first release knew only Paystack's older scheme.
    KEYS["PAYSTACK_WEBHOOK_SECRET"] = KEYS["PAYSTACK_WEBHOOK_SECRET"].replace("whsec_", "sk_test_")
    with emulator() as outside:
        stack = Stack("shop", ledgerhook.resolve(), old)
        stack.deploy(f"AppWebhookUrl={outside.url}")
        fill(stack, outside)
        payout = leave_in_doubt(stack)
        stray, operator = unmatched_event(stack, "stray"), stack.person("operator", "OperatorPolicyArn")
        before, stack.template = stack.outputs, new
        stack.flags += " --disable-rollback"
        check_failed_upgrade(stack)
        stack.deploy(f"AppWebhookUrl={outside.url}")
        check(before.items() <= stack.outputs.items(), "its addresses, tables and policies are the same")

        check("Audit clean (users: 3" in stack.run("audit", operator), "an operator from before audits it")
        books = {row["account"]: row["balance"] for row in json.loads(stack.run("books --json", operator))["accounts"]}
        check((books["available"], books["locked"]) == ("150.00", "40.00"), "the books hold the old entries", books)
        check(len(stack.api("GET", "deposits?user=buyer")["items"]) == 2, "the new filters find the old deposits")
        stack.run(f"replay {stray}", operator)
        check(stack.run(f"dismiss {stray} --note x", operator), "that operator still replays and dismisses")

        check_doubts_are_settled(stack, payout)

        outside.told.clear()
        stack.paystack("charge.success", charge("paid", 10_000))
        stack.paystack("charge.success", charge("expected", 10_000))
        stack.paystack("transfer.failed", {"reference": "out", "transfer_code": "TRF_out"})
        stack.api("POST", "escrows/order/release")
        balances = [["160.00"], ["40.00"]]
        eventually("what was open settles, once", lambda: list(map(stack.available, ["buyer", "seller"])) == balances)
        eventually("the application is told", lambda: "withdrawal.failed" in outside.told)
        check(
            stack.invoke("AuditorFunction", {})["audit"]["verdict"]["problem_count"] == 0, "the auditor finds it clean"
        )
        check(stack.run("doctor"), "doctor passes it")


if __name__ == "__main__":
    main()
