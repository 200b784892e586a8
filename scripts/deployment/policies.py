"""What each of the three policies lets a person do."""

import json
from collections.abc import Callable

import boto3
from botocore.exceptions import ClientError

from .expect import check, eventually
from .stack import Stack, Variables, charge


def may_write(who: Variables, table: str, key: dict[str, dict[str, str]]) -> bool:
    dynamodb = boto3.client("dynamodb", **{name.lower(): value for name, value in who.items()})

    def is_let_through(write: Callable[..., object], **request: object) -> bool:
        try:
            write(**request)
        except ClientError as error:
            return "AccessDenied" not in str(error)
        return True

    return (
        is_let_through(dynamodb.put_item, TableName=table, Item=key)
        or is_let_through(dynamodb.update_item, TableName=table, Key=key)
        or is_let_through(dynamodb.delete_item, TableName=table, Key=key)
    )


def unmatched_event(stack: Stack, reference: str) -> str:
    stack.paystack("charge.success", charge(reference, 100))
    search = f"events?reference={reference}&state=unmatched"
    eventually(f"the payment {reference} is for nobody", lambda: stack.api("GET", search)["items"])
    return str(stack.api("GET", search)["items"][0]["id"])


def check_desk(stack: Stack, people: dict[str, Variables]) -> None:
    """Each command is tried by every role in turn, from the narrowest, until the one that the manual names."""
    amount = {"asset": "NGN", "value": "10"}
    for user in ("desk-buyer", "desk-seller"):
        stack.api("PUT", f"users/{user}", {})
    for name in ("desk-1", "desk-2", "desk-3", "desk-4", "desk-5"):
        stack.api("PUT", f"deposits/{name}", {"user": "desk-buyer", "provider": "ping", "amount": amount})
        stack.api("POST", f"deposits/{name}/mark", {"status": "succeeded"})
    for name in ("desk-1", "desk-2", "desk-3"):
        stack.api("PUT", f"escrows/{name}", {"buyer": "desk-buyer", "seller": "desk-seller", "amount": amount})
        stack.api("POST", f"escrows/{name}/fund", {})
    changes = {
        "pause desk-1": "operator",
        "resume desk-1": "treasurer",
        "resolve desk-1 --to-seller 4": "treasurer",
        "release desk-2": "treasurer",
        "cancel escrow desk-3": "treasurer",
        "refund desk-4 1": "treasurer",
        "reassign desk-5 desk-seller": "treasurer",
        "link desk-buyer paystack CUS_desk": "treasurer",
        "phone desk-buyer +2348012345678": "treasurer",
        "check desk-buyer nin passed": "treasurer",
    }
    roles = list(people)
    for line, role in changes.items():
        stack.run(f"{line} --note x", people["reader"])
        tried = [stack.command(f"{line} --note x --yes", people[one]) for one in roles[: roles.index(role) + 1]]
        codes = [ran.returncode for ran in tried]
        check(codes == [3] * roles.index(role) + [0], f"`{line}` is the {role}'s, and no narrower role's", tried)
    for line in ("users", "debts", "summary", "statement desk-buyer", "export --format balances"):
        check(stack.run(line, people["reader"]), f"a reader runs `{line}`")
    by = str(stack.api("GET", "actions?kind=escrow&id=desk-1")["items"][-1]["by"])
    theirs = json.loads(stack.run(f"actions --by {by} --json", people["reader"]))["items"]
    check(by.endswith("user/operator") and theirs[0]["action"] == "pause", "the action log goes by person", theirs)


def check_policies(stack: Stack) -> None:
    people = {name: stack.person(name, f"{name.title()}PolicyArn") for name in ("reader", "operator", "treasurer")}
    reader, operator, treasurer = people.values()
    stack.api("PUT", "users/payee", {})
    true, false = unmatched_event(stack, "true"), unmatched_event(stack, "false")

    def is_denied(line: str, who: Variables, policy: str) -> bool:
        ran = stack.command(line, who)
        return ran.returncode == 3 and policy in ran.stderr

    def history(event: str) -> list[tuple[str, str]]:
        return [(one["action"], one["by"].split(":")[-1]) for one in stack.api("GET", f"events/{event}")["history"]]

    check("Audit clean" in stack.run("audit", reader) and "5000.00" in stack.run("books", reader), "a reader audits")
    check(is_denied(f"dismiss {false} --note x", reader, "OperatorPolicyArn"), "a reader cannot dismiss")
    replayed = json.loads(stack.run(f"replay {false} --json", operator))
    stack.run(f"dismiss {false} --note x", operator)
    check(
        history(false) == [("replay", "user/operator"), ("dismiss", "user/operator")],
        "an operator replays and dismisses, in their own name",
        replayed,
    )
    notification = stack.api("GET", "notifications")["items"][0]["id"]
    check(stack.run(f"notifications --resend {notification}", operator), "an operator resends")

    accept, adjust = f"accept {true} --user payee --note x --yes", "adjust payee credit 2 NGN --note x"
    for name, who in (("a reader", reader), ("an operator", operator)):
        denied = all(is_denied(line, who, "TreasurerPolicyArn") for line in (accept, adjust, "freeze payee --note x"))
        check(denied and not stack.available("payee"), f"{name} cannot accept, adjust or freeze")
    for line in (accept, adjust, "freeze payee --note x"):
        stack.run(line, treasurer)
    check(
        stack.available("payee") == ["3.00"] and history(true) == [("accept", "user/treasurer")],
        "a treasurer accepts, adjusts and freezes, in their own name",
    )
    check_desk(stack, people)
    keys = {"EventsTableName": {"pk": {"S": "x"}}, "LedgerTableName": {"pk": {"S": "x"}, "sk": {"S": "x"}}}
    writes = [may_write(who, stack.outputs[table], key) for who in people.values() for table, key in keys.items()]
    check(not any(writes), "none of them can write to a table")
