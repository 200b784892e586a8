"""The books, and taking figures away."""

from decimal import Decimal

from playwright.sync_api import expect

from .operator import Operator, check
from .stack import REGULARS


def read_the_money(operator: Operator) -> None:
    rows = [row for row in operator.stack.call("GET", "books")["accounts"] if row["asset"] == "NGN"]

    def naira(*accounts: str) -> str:
        kobo = abs(sum(int(row["balance"].replace(".", "")) for row in rows if row["account"] in accounts))
        return f"{kobo // 100:,}.{kobo % 100:02} NGN"

    operator.start()
    cover = next(one for one in operator.stack.call("GET", "coverage")["assets"] if one["asset"] == "NGN")
    owed, surplus = (f"{Decimal(cover[name]):,} NGN" for name in ["owed_to_users", "surplus"])
    expect(operator.page.locator("#coverage .surplus").first).to_contain_text(surplus)
    figures = [owed, naira("provider"), naira("revenue"), "oldest"]
    expect(operator.page.locator(".tile")).to_contain_text(figures)
    operator.look("overview")
    operator.follow("Books")
    operator.sees(naira("fees"), "balanced")
    operator.look("books")
    operator.follow("Journal")
    operator.follow("Next page")
    operator.sees("First page")


def close_the_day(operator: Operator) -> None:
    bank, page = f"bank:gtb-{operator.tour}", operator.page

    def move(origin: str, target: str, amount: str, dated: str) -> None:
        operator.choose("Where the money came from", origin)
        operator.choose("Where it went", target)
        for label, text in [("Amount", amount), ("Asset", "NGN"), ("When it happened", dated)]:
            operator.fill(label, text)
        operator.press("Preview")
        operator.fill("Note for the movement", "On the statement")

    operator.start()
    operator.follow("Books")
    operator.follow("Accounts")
    operator.fill("Name", bank.removeprefix("bank:"))
    operator.fill("What it is", "GTBank current account")
    operator.press("Open the account")
    operator.is_told(f"Opened {bank}.")
    operator.look("accounts")

    operator.start()
    operator.follow("Book a movement")
    move("provider:paystack", bank, "1,250,000", "1d")
    operator.sees("Afterwards1,250,000.00 NGN")
    operator.look("move")
    operator.press("Book it")
    operator.is_told(f"The balance of {bank} is now 1,250,000.00 NGN.")
    operator.is_told("The balance of provider:paystack is now")
    page.go_back()
    operator.is_refused("booked already")

    operator.start()
    operator.follow("Never checked", row=bank)
    operator.fill("Balance on the statement", "1,249,946.25")
    operator.fill("Asset", "NGN")
    operator.fill("Note for the check", "Internet banking")
    operator.press("Check it")
    operator.is_told("53.75 NGN less than the books")
    operator.look("checks")

    operator.stack.call("PUT", "accounts/expense:bank-charges")
    operator.start()
    operator.look("coverage")
    operator.follow("differs", row=bank)
    operator.look("check")
    # Mending it is a task of its own.
    operator.clicks = 0
    operator.follow("Book what is missing")
    move(bank, "expense:bank-charges", "53.75", "12h")
    operator.press("Book it")
    operator.is_told(f"The balance of {bank} is now 1,249,946.25 NGN.")
    operator.start()
    expect(page.get_by_role("row").filter(has_text=bank)).to_contain_text("agrees")
    operator.follow(bank)
    operator.look("account")
    operator.click(operator.main.get_by_role("link", name="console-"))
    operator.sees(f"from provider:paystack to {bank}")
    operator.look("movement")

    operator.stack.charge(f"ours-{operator.tour}", 200_000)
    operator.start()
    operator.search(f"ours-{operator.tour}")
    operator.choose("which account?", bank)
    operator.look("whose")
    operator.press("See the booking")
    operator.fill("Note for accepting", "We topped up our balance")
    operator.look("ours")
    operator.press("Accept")
    operator.is_told(f"The balance of {bank} fell by 200,000.00 NGN.")


def take_figures_away(operator: Operator) -> None:
    operator.start()
    operator.search(REGULARS[0])
    operator.follow("For any dates, to print or download")
    operator.click(operator.page.get_by_role("navigation", name="Months").get_by_role("link").nth(2))
    operator.sees("Opening balance", "Closing balance", "Top-up on day")
    operator.look("statement")
    # The download is its confirmation.
    operator.clicks -= 1
    check("closing balance" in operator.download("Download as CSV"), "the statement's file has no closing balance")
    operator.page.pdf(path=operator.folder / "statement.pdf", format="A4")
    operator.start()
    operator.follow("Books")
    operator.click(operator.page.get_by_role("navigation", name="Months' ends").get_by_role("link").last)
    operator.sees("up to the end of", "Africa/Lagos")
    operator.look("month-end")
    check(f"\n{REGULARS[0]},NGN," in operator.download("Every user's balance as CSV"), "the balances lack a user")
    operator.start()
    operator.follow("Summary")
    operator.click(operator.page.get_by_role("navigation", name="Months").get_by_role("link").nth(2))
    operator.sees("Deposits", "Revenue")
    operator.look("summary")
    check(operator.download("Download as CSV").startswith("date,asset,"), "the summary's file has no header")
    operator.start()
    operator.follow("Pending deposits")
    check(",succeeded," not in operator.download("Download all as CSV"), "a list's file ignores its filter")


TASKS = [read_the_money, close_the_day, take_figures_away]
