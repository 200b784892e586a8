"""Do an operator's tasks in headless Chromium, on a desk, on a phone and by keyboard, and keep screenshots.

Usage: check_console.py LEDGERHOOK FOLDER, with `chromium` on the PATH.
"""

import shutil
import sys
from pathlib import Path

from console_check import acts, books, events, finding, outside, stale
from console_check.operator import KeyboardOperator, Operator, check
from console_check.stack import Stack, serving
from playwright.sync_api import Page, expect, sync_playwright

# No name resolves, so neither a page nor the browser itself can reach outside.
OFFLINE = ["--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1", "--disable-background-networking"]
TASKS = [task for subject in [acts, stale, books, events, finding] for task in subject.TASKS]


def tour(stack: Stack, folder: Path) -> None:
    complaints: list[str] = []
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)

        def window(width: int) -> Page:
            context = browser.new_context(viewport={"width": width, "height": 800})
            context.set_default_timeout(60_000)
            context.on("console", lambda message: complaints.append(message.text))
            return context.new_page()

        phone, desk = Operator(window(390), stack, folder, 0), Operator(window(1280), stack, folder, 1)
        for operator in [phone, desk, KeyboardOperator(window(1280), stack, folder, 2)]:
            for task in TASKS:
                task(operator)
        stack.add_hostile()
        for operator in [phone, desk]:
            operator.page.emulate_media(color_scheme="dark")
            outside.read_hostile_text(operator)
        outside.post_from_another_origin(browser.new_page(), stack)
    check(not complaints, f"the browser complained: {complaints}")
    check(stack.call("GET", "audit")["ok"], "the audit fails after the tasks")


def main() -> None:
    ledgerhook, folder = sys.argv[1], Path(sys.argv[2])
    with serving(ledgerhook) as stack:
        stack.fill()
        tour(stack, folder)
    print(f"ok: the console works in Chromium. Screenshots are in {folder}")


if __name__ == "__main__":
    main()
