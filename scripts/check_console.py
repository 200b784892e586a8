"""Drive the console in headless Chromium, on the demo's stack, and keep screenshots.

Usage: check_console.py LEDGERHOOK FOLDER, with `chromium` on the PATH.
"""

import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import Page, expect, sync_playwright


def tour(page: Page, console: str, folder: Path) -> None:
    def look(name: str) -> None:
        page.screenshot(path=folder / f"{name}.png", full_page=True)
        if page.evaluate("document.documentElement.scrollWidth > window.innerWidth"):
            sys.exit(f"FAILED: the {name} page is wider than the window")

    page.goto(f"{console}?hours=1")
    expect(page.get_by_role("link", name=re.compile("Held"))).to_contain_text("1")
    expect(page.locator(".chart rect").first).to_be_visible()
    look("overview")

    page.get_by_role("searchbox").fill("topup-1")
    page.get_by_role("searchbox").press("Enter")
    expect(page.get_by_text("this is the deposit")).to_contain_text("5,000.00")
    look("events")
    page.get_by_label("state").select_option("applied")
    page.get_by_role("button", name="Filter").click()
    page.get_by_role("link", name="charge.success").click()
    expect(page.get_by_text("Escrow lock")).to_be_visible()
    look("event")

    page.get_by_role("link", name="buyer").first.click()
    expect(page.get_by_text("Tier 4 needs")).to_contain_text("bank_account")
    look("user")
    page.set_viewport_size({"width": 390, "height": 800})
    page.emulate_media(color_scheme="dark")
    look("user-narrow-dark")

    page.goto(f"{console}events?state=held")
    page.get_by_role("link", name="charge.success").click()
    page.get_by_label("Note").fill("checked with the provider")
    page.get_by_role("button", name="Dismiss").click()
    expect(page.locator(".notice")).to_contain_text("dismissed: checked with the provider")
    page.get_by_role("button", name="Replay").click()
    expect(page.locator(".badge")).to_have_text("held")


def main() -> None:
    ledgerhook, folder = sys.argv[1], Path(sys.argv[2])
    with subprocess.Popen([ledgerhook, "demo", "--stay"], stdout=subprocess.PIPE, text=True) as demo:
        try:
            console = next(line.split()[4] for line in demo.stdout or [] if line.startswith("The console is at"))
            with sync_playwright() as playwright:
                # No name resolves, so neither a page nor the browser itself can reach outside.
                only_loopback = "--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1"
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=[only_loopback])
                page = browser.new_page(viewport={"width": 1240, "height": 760})
                page.set_default_timeout(60_000)
                expect.set_options(timeout=60_000)
                complaints: list[str] = []
                page.on("console", lambda message: complaints.append(message.text))
                page.on("requestfailed", lambda request: complaints.append(request.url))
                tour(page, console, folder)
        finally:
            demo.send_signal(signal.SIGINT)
    if complaints:
        sys.exit(f"FAILED: the browser complained: {complaints}")
    print(f"ok: the console works in Chromium. Screenshots are in {folder}")


if __name__ == "__main__":
    main()
