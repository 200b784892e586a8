"""Generate a client from the OpenAPI document, and run an escrow with a fee through it.

Usage: check_client.py LEDGERHOOK
"""

import json
import os
import subprocess
import sys
from pathlib import Path

from local_stack import Stack, serve


def generate(stack: Stack) -> None:
    (stack.folder / "openapi.json").write_text(json.dumps(stack.api("GET", "openapi.json")))
    # The generator formats its output with the ruff beside it, and warns if it finds none.
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = "openapi-python-client generate --path openapi.json --meta none --output-path generated --fail-on-warning"
    subprocess.run(command.split(), cwd=stack.folder, env={**os.environ, "PATH": path}, check=True)
    sys.path.insert(0, str(stack.folder))


def run_escrow(stack: Stack) -> None:
    from generated import Client, models
    from generated.api.books import get_books
    from generated.api.deposits import put_deposit
    from generated.api.escrows import list_escrows, put_escrow, release_escrow
    from generated.api.users import get_user, put_user

    client = Client(stack.admin, raise_on_unexpected_status=True, httpx_args={"trust_env": False})
    price, fee = models.Money(asset="NGN", value="5000.00"), models.Money(asset="NGN", value="200.00")
    for user in ("buyer", "seller #1"):
        put_user.sync(user, client=client, body=models.UserBody())
    put_escrow.sync("order-1", client=client, body=models.EscrowBody(buyer="buyer", seller="seller #1", amount=price))
    deposit = models.DepositBody(user="buyer", provider=models.Provider.PAYSTACK, amount=price, escrow="order-1")
    put_deposit.sync("pay-1", client=client, body=deposit)
    stack.run("send", "paystack", "charge.success", "--set", "data.reference=pay-1")

    refused = release_escrow.sync("order-1", client=client, body=models.ReleaseBody(fee=price))
    assert refused.error.code == "invalid_request", refused
    escrow = release_escrow.sync("order-1", client=client, body=models.ReleaseBody(fee=fee))
    assert (escrow.status, escrow.fee) == (models.EscrowStatus.RELEASED, fee), escrow
    assert list_escrows.sync(client=client, status=escrow.status, since=escrow.created_at).items == [escrow]
    assert get_user.sync("seller #1", client=client).wallets[0].available == "4800.00"
    books = get_books.sync(client=client)
    assert [row.balance for row in books.accounts if row.account == models.Account.REVENUE] == [fee.value], books


def main() -> None:
    with serve(sys.argv[1]) as stack:
        generate(stack)
        run_escrow(stack)
    print("ok: a generated client runs an escrow with a fee")


if __name__ == "__main__":
    main()
