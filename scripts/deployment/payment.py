"""A stack with every provider takes their events, and pays into a wallet."""

import json

import boto3

from .emulator import Outside
from .expect import check, eventually
from .stack import ROOT, Stack, charge, encoded, naira

EVENTS = {
    "Paystack": ("paystack", "charge.success"),
    "Sumsub": ("sumsub", "applicantReviewed"),
    "Youverify": ("youverify", "nin"),
    "Compose": ("compose", "customer.created"),
    "Ping": ("ping", "payment.status.funded"),
    "Conduit": ("conduit", "counterparty.active"),
    "ConduitV2": ("conduit-v2", "organization.approved"),
}


def deploy_in_full(stack: Stack, outside: Outside) -> None:
    policy = (ROOT / "shared/model/policy.toml").read_text().replace('"conduit_onboarding"', '"nin"')
    stack.store("KYC_POLICY", policy)
    application = outside.url.replace("://", "://shop:open%2Fsesame@")
    options = f"KycPolicy=own AppWebhookUrl={application} PhoneRegion=NG IndexShards=8 Reconcile=apply"
    stack.deploy(*(f"{name}=enabled" for name in EVENTS), *options.split(), "ConsumerConcurrency=7")
    check(all(stack.outputs[f"{name}Url"].endswith(one[0]) for name, one in EVENTS.items()), "each URL is an output")

    functions, trigger = boto3.client("lambda"), stack.resource("ConsumerFunctionEvents")
    cap = int(functions.get_event_source_mapping(UUID=trigger)["ScalingConfig"]["MaximumConcurrency"])
    check(cap == 7, "the consumer's cap is the parameter's")
    # CloudFormation converts a parameter's text to a number. ministack does not, and its pollers fail on it.
    functions.update_event_source_mapping(UUID=trigger, ScalingConfig={"MaximumConcurrency": cap})


def check_payment(stack: Stack, outside: Outside) -> None:
    check(stack.request("GET", "v1/audit", signed=False)[0] == 403, "the API refuses an unsigned call")
    check(stack.request("POST", "webhook-paystack", {}, signed=False)[0] == 401, "a forgery gets 401")
    stack.api("PUT", "users/buyer", {})
    paid = stack.paystack("charge.success", charge("topup-1", 500_000))
    check(paid == 200, "paystack takes a charge with only the header paystack-signature")
    for provider, event in EVENTS.values():
        check(
            stack.run(f"send {provider} {event}").startswith("200"), f"{provider} takes {event}, with its key from SSM"
        )

    def count(state: str) -> int:
        return len(stack.api("GET", f"events?state={state}")["items"])

    eventually("five events are applied, and two wait", lambda: (count("applied"), count("unmatched")) == (5, 2))
    stack.api("PUT", "deposits/topup-1", {"user": "buyer", "provider": "paystack", "amount": naira("5000")})
    eventually("the balance is 5000.00 NGN", lambda: stack.available("buyer") == ["5000.00"])
    eventually("the application is told", lambda: "deposit.succeeded" in outside.told)
    check(outside.logins == {f"Basic {encoded(b'shop:open/sesame')}"}, "it gets its address's password", outside.logins)
    settings = boto3.client("ssm").get_parameter(Name=f"/ledgerhook/{stack.name}/settings")["Parameter"]["Value"]
    check("APP_WEBHOOK_URL=http://hidden\n" in settings, "the settings that people read lack it", settings)
    next_tier = json.loads(stack.run("user buyer --json"))["next_tier"]
    check(next_tier["tier"] == 2, "the command reads the deployed stack", next_tier)
    check(stack.api("GET", "audit")["ok"], "the API's audit is clean")
    check(stack.invoke("SweeperFunction", {}) >= 0, "the sweeper runs within its role")
