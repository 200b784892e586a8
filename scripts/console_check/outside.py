"""What comes from outside: text that tries to be markup, and a page of another origin."""

from urllib.parse import quote

from playwright.sync_api import Page, expect

from .operator import Operator, check
from .stack import HOSTILE, USERS, Stack


def read_hostile_text(operator: Operator) -> None:
    pages = ["", "users?limit=3", "events?limit=4", "escrows?limit=3", "deposits?limit=3", "notifications?limit=3"]
    pages += [f"{path}{quote(HOSTILE)}" for path in ["users/", "deposits/", "search?q="]]
    for number, path in enumerate([*pages, f"search?q={quote(HOSTILE)}2"]):
        operator.page.goto(f"{operator.stack.console}/{path}")
        operator.sees("<img src=x onerror=alert(1)>\\u202e")
        expect(operator.main.locator("img")).to_have_count(0)
        operator.look(f"hostile-{number}")


def post_from_another_origin(page: Page, stack: Stack) -> None:
    address = f"{stack.console}/users/{USERS[0]}/freeze"
    stack.application.page = f'<form method="post" action="{address}"><button name="note" value="x">Win</button></form>'
    page.goto(stack.application.url)
    with page.expect_response(address) as answer:
        page.get_by_role("button").click()
    is_frozen = stack.call("GET", f"users/{USERS[0]}")["frozen"]
    check(answer.value.status == 403 and not is_frozen, "a page of another origin froze a user")
