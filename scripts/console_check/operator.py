"""A person at the console. A task starts at the overview, and may take three clicks and a confirmation."""

import sys
from pathlib import Path
from typing import Self

from playwright.sync_api import Locator, Page, expect

from .stack import Stack

MOST_TABS = 300
OFF_THE_SCREEN = """() => [...document.querySelectorAll('body *')].filter(element => {
    const box = element.getBoundingClientRect();
    const frame = element.parentElement.closest('.card, .tile')?.getBoundingClientRect() ?? {right: innerWidth};
    return box.width && box.right > frame.right + 1 && !element.matches('.id *');
}).map(element => element.outerHTML.slice(0, 100))"""


def check(is_so: object, otherwise: str) -> None:
    if not is_so:
        sys.exit(f"FAILED: {otherwise}")


class Operator:
    def __init__(self, page: Page, stack: Stack, folder: Path, tour: int) -> None:
        self.page, self.stack, self.folder, self.tour = page, stack, folder, tour
        self.main, self.clicks = page.get_by_role("main"), 0

    def start(self) -> None:
        self.page.goto(self.stack.console)
        self.clicks = 0

    def in_another_tab(self) -> Self:
        """The same person, on the same page."""
        other = type(self)(self.page.context.new_page(), self.stack, self.folder, self.tour)
        other.page.goto(self.page.url)
        return other

    def new_customer(self, name: str) -> str:
        user = f"{name}-{self.tour}"
        self.stack.call("PUT", f"users/{user}")
        return user

    def spend_click(self) -> None:
        self.clicks += 1
        check(self.clicks <= 3, f"a task needs a fourth click at {self.page.url}")

    def click(self, target: Locator) -> None:
        self.spend_click()
        target.first.click()

    def follow(self, link: str, row: str | None = None) -> None:
        within = self.page.get_by_role("row").filter(has_text=row) if row else self.page
        self.click(within.get_by_role("link", name=link, exact=True))

    def press(self, button: str) -> None:
        self.click(self.page.get_by_role("button", name=button))

    def press_twice(self, button: str) -> None:
        self.page.get_by_role("button", name=button).dblclick()

    def fill(self, label: str, text: str) -> None:
        self.page.get_by_label(label, exact=True).fill(text)

    def choose(self, label: str, value: str) -> None:
        self.page.get_by_role("combobox", name=label).select_option(value)

    def search(self, text: str) -> None:
        self.spend_click()
        self.fill("Search", text)
        self.page.keyboard.press("Enter")
        self.page.wait_for_url(lambda url: url != f"{self.stack.console}/")

    def confirm(self, note: str, label: str = "Note") -> None:
        self.fill(label, note)
        self.page.keyboard.press("Enter")

    def download(self, link: str) -> str:
        with self.page.expect_download() as download:
            self.follow(link)
        return download.value.path().read_text(encoding="utf-8-sig")

    def sees(self, *texts: str) -> None:
        for text in texts:
            expect(self.main).to_contain_text(text)

    def is_told(self, text: str) -> None:
        expect(self.page.get_by_role("status")).to_contain_text(text)

    def is_refused(self, text: str) -> None:
        expect(self.page.get_by_role("alert")).to_contain_text(text)

    def look(self, name: str) -> None:
        self.page.wait_for_load_state()
        width = self.page.evaluate("innerWidth")
        self.page.screenshot(path=self.folder / f"{width}-{name}.png", full_page=True)
        beyond = self.page.evaluate(OFF_THE_SCREEN)
        check(not beyond, f"at {width} pixels, the {name} page has no room for {beyond[:3]}")


class KeyboardOperator(Operator):
    """Has no mouse."""

    def start(self) -> None:
        super().start()
        self.tab_to(self.page.get_by_role("link", name="Skip to the content"))

    def tab_to(self, target: Locator) -> None:
        self.page.bring_to_front()
        expect(target).to_be_visible()
        element = target.element_handle()
        for _ in range(MOST_TABS):
            if element.evaluate("element => element.matches(':focus-visible')"):
                return
            self.page.keyboard.press("Tab")
        check(False, f"the keyboard does not reach {target}")

    def click(self, target: Locator) -> None:
        self.spend_click()
        self.tab_to(target.first)
        self.page.keyboard.press("Enter")

    def press_twice(self, button: str) -> None:
        self.tab_to(self.page.get_by_role("button", name=button))
        for _ in range(2):
            self.page.keyboard.press("Enter")

    def fill(self, label: str, text: str) -> None:
        self.tab_to(self.page.get_by_label(label, exact=True))
        self.page.keyboard.press("Control+A")
        self.page.keyboard.insert_text(text)

    def choose(self, label: str, value: str) -> None:
        choice = self.page.get_by_role("combobox", name=label)
        self.tab_to(choice)
        self.page.keyboard.type(value)
        expect(choice).to_have_value(value)

    def look(self, name: str) -> None:
        """The pages are those of the wide screen."""
        self.page.wait_for_load_state()
