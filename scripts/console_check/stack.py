"""A local stack with three months of business in it, and one of each thing that can go wrong."""

import hashlib
import hmac
import json
import secrets
import tempfile
import threading
import time
import urllib.request
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import quote

import local_stack

EVENTS = Path(__file__).parents[2] / "events"
NAMES = ["ada", "bola", "chidi", "dayo", "emeka", "funke", "gozie", "halima", "ife", "jide"]
USERS = [f"{name}.{family}" for family in ["obi", "bello", "eze", "musa", "okafor", "ojo"] for name in NAMES]
REGULARS = ["kemi.adeyemi", "uche.nwosu"]
POLICY = EVENTS.parent / "shared/model/policy.toml"
HOSTILE = '"><img src=x onerror=alert(1)>\u202e' + "W" * 150


class Application(ThreadingHTTPServer):
    """Takes notifications while it is up, refuses WhatsApp's, and serves a page of another origin."""

    is_up = True
    page = ""

    def __init__(self) -> None:
        application = self

        class Handler(BaseHTTPRequestHandler):
            def answer(self, status: int, body: str) -> None:
                self.send_response(status)
                self.send_header("content-type", "text/html")
                self.end_headers()
                self.wfile.write(body.encode())

            def do_GET(self) -> None:
                self.answer(200, application.page)

            def do_POST(self) -> None:
                self.rfile.read(int(self.headers["content-length"]))
                if self.path.endswith("/messages") and not application.is_up:
                    self.answer(401, '{"error":{"code":190}}')
                else:
                    self.answer(200 if application.is_up else 503, "{}")

            def log_message(self, *_: object) -> None:
                pass

        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"


def until(what: str, is_so: Callable[[], object]) -> None:
    deadline = time.monotonic() + 120
    while not is_so():
        if time.monotonic() > deadline:
            raise TimeoutError(what)
        time.sleep(0.2)


def money(value: object, asset: str = "NGN") -> dict[str, str]:
    return {"asset": asset, "value": str(value)}


class Stack:
    def __init__(self, served: local_stack.Stack, key: str, application: Application) -> None:
        self.served, self.key, self.application, self.console = served, key, application, served.admin
        self.webhooks = json.loads((served.folder / ".ledgerhook/addresses.json").read_text())["webhooks"]
        self.web = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def call(self, method: str, path: str, **body: object) -> dict[str, Any]:
        return self.served.api(method, path, body or None)

    def items(self, path: str) -> list[Any]:
        return list(self.call("GET", f"{path}&limit=1000")["items"])

    def paystack(self, example: str, **data: object) -> None:
        """Delivers an example with other data, on one line as Paystack writes it, and waits for its outcome."""
        event = json.loads((EVENTS / "paystack" / f"{example}.json").read_text())
        body = json.dumps(event | {"data": event["data"] | data}, separators=(",", ":")).encode()
        signature = {"x-paystack-signature": hmac.new(self.key.encode(), body, hashlib.sha512).hexdigest()}
        with self.web.open(urllib.request.Request(f"{self.webhooks}/webhook-paystack", body, signature)) as answer:
            path = f"events/{answer.headers['ledgerhook-event']}"
        until(example, lambda: self.call("GET", path)["state"] != "received")

    def charge(self, reference: str, naira: int, **more: object) -> None:
        amounts = {"amount": naira * 100, "requested_amount": naira * 100, "fees": naira * 3 // 2}
        self.paystack("charge.success", reference=reference, **amounts | more)

    def top_up(self, name: str, user: str, naira: int, **more: str) -> None:
        self.call("PUT", f"deposits/{quote(name)}", user=user, provider="paystack", amount=money(naira), **more)
        self.charge(name, naira)

    def withdraw(self, name: str, user: str, naira: int, *ends: str) -> None:
        terms = {"amount": money(naira + 50), "fee": money(50)}
        self.call("PUT", f"withdrawals/{name}", user=user, provider="paystack", **terms)
        for end in ends:
            self.paystack(f"transfer.{end}", reference=name, transfer_code=f"TRF_{name}", amount=naira * 100)

    def trade(self, number: int) -> None:
        user, naira = USERS[number], 20_000 + number * 7919 % 400 * 750
        self.top_up(f"topup-{1000 + number}", user, naira)
        if number % 3 == 0:
            self.withdraw(f"wd-{2000 + number}", user, naira // 4, "failed" if number % 7 == 6 else "success")
        if number % 4 == 0:
            order = f"order-{3000 + number}"
            self.call("PUT", f"escrows/{order}", buyer=user, seller=USERS[number + 1], amount=money(naira // 2))
            self.top_up(f"pay-{order}", user, naira // 2, escrow=order)
            if number % 8 == 0:
                self.call("POST", f"escrows/{order}/release", fee=money(naira // 100))

    def pass_three_months(self) -> None:
        buyer, seller = REGULARS
        for user in REGULARS:
            self.call("PUT", f"users/{user}")
        for day in range(0, 93, 3):
            naira, order = 10_000 + day * 7919 % 40 * 1000, f"past-order-{day}"
            self.top_up(f"past-topup-{day}", buyer, naira, description=f"Top-up on day {day}")
            self.call("PUT", f"escrows/{order}", buyer=buyer, seller=seller, amount=money(naira // 2))
            self.call("POST", f"escrows/{order}/fund")
            self.call("POST", f"escrows/{order}/release", fee=money(naira // 50))
            if day % 2 == 0:
                self.withdraw(f"past-wd-{day}", seller, naira // 4, "success")
            self.served.run("clock", "3d")

    def fill(self) -> None:
        def join(number: int) -> None:
            links = {"paystack": f"CUS_{number:05}"} | ({"compose": "compose-seller"} if number == 1 else {})
            self.call("PUT", f"users/{USERS[number]}", phone=f"+2348030000{number:03}", links=links)

        self.pass_three_months()
        with ThreadPoolExecutor(6) as pool:
            list(pool.map(join, range(len(USERS))))
            list(pool.map(self.trade, range(len(USERS))))
        ada, bola = USERS[:2]
        self.paystack("dedicatedaccount.assign.success", customer={"customer_code": "CUS_00000"})
        self.served.run("send", "sumsub", "applicantReviewed", "--set", f"externalUserId={ada}")
        self.call("PUT", "deposits/ping-payment-1", user=bola, provider="ping", amount=money(250, "SEK"))
        self.served.run("send", "ping", "payment.status.completed")
        self.call("PUT", "deposits/compose-deposit-1", user=bola, provider="compose", amount=money(1280, "USDC"))
        self.served.run("send", "compose", "deposit.status_changed")
        self.call("PUT", "transfers/gift-1", **{"from": bola}, to=ada, amount=money(2500), fee=money(25))
        self.paystack("refund.processed", transaction_reference="topup-1000", amount="300000")
        self.withdraw("wd-stuck", USERS[5], 18_000)
        self.call("PUT", "deposits/topup-unpaid", user=USERS[7], provider="paystack", amount=money(15_000))
        self.charge("topup-garbled", 900, amount="nine hundred")
        # Each of the three tours of the console settles its own.
        for tour in range(3):
            user = USERS[10 + tour]
            self.withdraw(f"wd-twice-{tour}", user, 12_000, "failed", "success")
            self.charge(f"nobody-{tour}", 7500)
            dispute = {"id": 72_000 + tour, "transaction": {"reference": f"topup-{1020 + tour}"}}
            self.paystack("charge.dispute.create", **dispute)

    def outage(self, name: str) -> None:
        """The application is down while an escrow is paid for. WhatsApp's refusal is final at once."""
        until("the outbox is empty", lambda: not self.items("notifications?status=pending"))
        self.application.is_up = False
        self.call("PUT", f"escrows/{name}", buyer=USERS[30], seller=USERS[31], amount=money(45_000))
        self.top_up(f"pay-{name}", USERS[30], 45_000, escrow=name)
        until("WhatsApp refuses", lambda: self.items("notifications?status=failed"))

    def add_hostile(self) -> None:
        self.call("PUT", f"users/{quote(HOSTILE)}")
        self.call("PUT", f"escrows/{quote(HOSTILE)}", buyer=HOSTILE, seller=USERS[0], amount=money(98_765_432))
        self.top_up(HOSTILE, HOSTILE, 987_654_321, escrow=HOSTILE)
        self.withdraw("w" * 80, HOSTILE, 98_765_432, "failed", "success")
        self.charge(f"{HOSTILE}2", 100, metadata={HOSTILE: HOSTILE})


@contextmanager
def serving(ledgerhook: str) -> Iterator[Stack]:
    with Application() as application, tempfile.NamedTemporaryFile("w") as policy:
        print('time_zone = "Africa/Lagos"', POLICY.read_text(), sep="\n", file=policy, flush=True)
        threading.Thread(target=application.serve_forever, daemon=True).start()
        key = secrets.token_hex(20)
        settings = {
            "AWS_EC2_METADATA_DISABLED": "true",
            "PAYSTACK_WEBHOOK_SECRET": key,
            "KYC_POLICY_FILE": policy.name,
            "PHONE_REGION": "NG",
            "APP_WEBHOOK_URL": application.url,
            "APP_WEBHOOK_SECRET": f"whsec_{secrets.token_hex(16)}",
            "WHATSAPP_API_URL": application.url,
            "WHATSAPP_PHONE_ID": "1",
            "WHATSAPP_TOKEN": "token",
        }
        with local_stack.serve(ledgerhook, "--test-clock", variables=settings) as served:
            yield Stack(served, key, application)
        application.shutdown()
