"""Deploy the built template on ministack, with IAM enforced, and pay into a wallet through it.

Usage: check_deploy.py LEDGERHOOK, after `sam build`, with `sam` on the PATH.
Everything runs on loopback, with dummy credentials.
"""

import hmac
import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import Any

import boto3
from botocore.auth import SigV4Auth
from botocore.awsrequest import AWSRequest

STACK = "shop"
ROOT = Path(__file__).resolve().parent.parent
KEYS: dict[str, str] = json.loads((ROOT / "events/gateway/keys.json").read_text())
KEYS["PAYSTACK_WEBHOOK_SECRET"] = "whsec_" + KEYS["PAYSTACK_WEBHOOK_SECRET"].removeprefix("whsec_")
# Ping's private key is the seed of the public one in keys.json.
PING_PRIVATE_KEY = "bGVkZ2VyaG9vay1leGFtcGxlLW9ubHktbm8tbW9uZXk="
EVENTS = {
    "Paystack": ("paystack", "charge.success"),
    "Sumsub": ("sumsub", "applicantReviewed"),
    "Youverify": ("youverify", "nin"),
    "Compose": ("compose", "customer.created"),
    "Ping": ("ping", "payment.status.funded"),
    "Conduit": ("conduit", "counterparty.active"),
    "ConduitV2": ("conduit-v2", "organization.approved"),
}


def check(holds: bool, what: str, detail: object = "") -> None:
    if not holds:
        sys.exit(f"FAILED: {what} {detail}")
    print(f"ok: {what}", flush=True)


def eventually(what: str, holds: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 180
    while not holds():
        if time.monotonic() > deadline:
            sys.exit(f"FAILED: {what}")
        time.sleep(0.5)
    print(f"ok: {what}", flush=True)


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def ministack(folder: Path) -> Iterator[str]:
    """Start the emulator, and point this process and its children at it alone."""
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    endpoint = f"http://127.0.0.1:{port}"
    for name in [name for name in os.environ if name.startswith(("AWS_", "LEDGERHOOK_"))]:
        del os.environ[name]
    os.environ.update(
        AWS_ENDPOINT_URL=endpoint,
        AWS_ACCESS_KEY_ID="test",
        AWS_SECRET_ACCESS_KEY="test",
        AWS_REGION="us-east-1",
        AWS_DEFAULT_REGION="us-east-1",
        AWS_EC2_METADATA_DISABLED="true",
        SAM_CLI_TELEMETRY="0",
        DOCKER_HOST=f"unix://{folder}/no-docker",
    )
    # Left to itself it listens on every interface, and opens more ports.
    settings = {"AUTH": "true", "BIND_HOST": "127.0.0.1", "GATEWAY_PORT": str(port), "TMPDIR": str(folder)}
    settings |= {"SFTP_ENABLED": "0", "IOT_MTLS_ENABLED": "0", "MINISTACK_HOST": "127.0.0.1"}
    log = folder / "ministack.log"
    with log.open("w") as output:
        program = Path(sys.executable).with_name("ministack")
        server = subprocess.Popen([program], env=os.environ | settings, stdout=output, stderr=output, process_group=0)
    try:
        eventually("ministack is up", lambda: is_listening(port))
        yield endpoint
    except BaseException:
        print(*log.read_text().splitlines()[-40:], sep="\n", file=sys.stderr)
        raise
    finally:
        os.killpg(server.pid, signal.SIGKILL)
        server.wait()


def application() -> tuple[str, list[str]]:
    """Play the application's webhook. Returns its URL, and the types that it has been told of."""
    told: list[str] = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            told.append(json.loads(self.rfile.read(int(self.headers["content-length"])))["type"])
            self.send_response(204)
            self.end_headers()

        def log_message(self, *_: object) -> None:
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return f"http://127.0.0.1:{server.server_port}", told


def run(*command: str) -> str:
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False, timeout=900)
    if result.returncode != 0:
        sys.exit(f"FAILED: {' '.join(command)}\n{result.stdout[-3000:]}{result.stderr[-3000:]}")
    return result.stdout


def request(method: str, url: str, body: object = None, *, signed: bool = True) -> tuple[int, Any]:
    data = b"" if body is None else json.dumps(body).encode()
    message = AWSRequest(method, url, data=data, headers={"content-type": "application/json"})
    if signed:
        SigV4Auth(boto3.Session().get_credentials(), "execute-api", "us-east-1").add_auth(message)
    try:
        with urllib.request.urlopen(urllib.request.Request(url, data, dict(message.headers), method=method)) as answer:
            return answer.status, json.load(answer)
    except urllib.error.HTTPError as error:
        return error.code, error.read()


def pay(gateway: str) -> int:
    """Deliver a charge as Paystack signs it today, with none of ledgerhook's own signing code."""
    body, now = (ROOT / "events/paystack/charge.success.json").read_bytes(), int(time.time())
    tag = hmac.new(KEYS["PAYSTACK_WEBHOOK_SECRET"].encode(), b"%d.%b" % (now, body), "sha512").hexdigest()
    headers = {"content-type": "application/json", "paystack-signature": f"t={now},v1=key_1:{tag}"}
    try:
        with urllib.request.urlopen(urllib.request.Request(f"{gateway}/webhook-paystack", body, headers)) as answer:
            return int(answer.status)
    except urllib.error.HTTPError as error:
        return error.code


def sam_deploy(stack: str, *parameters: str) -> list[str]:
    flags = f"--stack-name {stack} --s3-bucket artifacts --capabilities CAPABILITY_IAM --no-confirm-changeset"
    return ["sam", "deploy", *flags.split(), "--parameter-overrides", *parameters]


def deploy(app_url: str) -> dict[str, str]:
    """Store the secrets, deploy with every provider switched on, and return the outputs."""
    ssm = boto3.client("ssm")
    for name, value in (KEYS | {"APP_WEBHOOK_SECRET": KEYS["COMPOSE_WEBHOOK_SECRET"]}).items():
        ssm.put_parameter(Name=f"/ledgerhook/{STACK}/{name}", Value=value, Type="SecureString")
    policy = (ROOT / "shared/model/policy.toml").read_text().replace('"conduit_onboarding"', '"nin"')
    ssm.put_parameter(Name=f"/ledgerhook/{STACK}/KYC_POLICY", Value=policy, Type="String")
    boto3.client("s3").create_bucket(Bucket="artifacts")
    parameters = [f"{name}=enabled" for name in EVENTS] + ["Mode=test", "KycPolicy=own", f"AppWebhookUrl={app_url}"]
    run(*sam_deploy(STACK, *parameters, "PhoneRegion=NG", "IndexShards=8", "NotifierConcurrency=2"))
    stack = boto3.client("cloudformation").describe_stacks(StackName=STACK)["Stacks"][0]
    check(stack["StackStatus"] == "CREATE_COMPLETE", "the stack is deployed")
    return {output["OutputKey"]: output["OutputValue"] for output in stack["Outputs"]}


def function_name(resource: str) -> str:
    found = boto3.client("cloudformation").describe_stack_resource(StackName=STACK, LogicalResourceId=resource)
    return str(found["StackResourceDetail"]["PhysicalResourceId"])


def check_payment(ledgerhook: str, gateway: str, told: list[str]) -> None:
    api = f"{gateway}/v1"
    check(request("GET", f"{api}/audit", signed=False)[0] == 403, "the API refuses an unsigned call")
    check(request("POST", f"{gateway}/webhook-paystack", {}, signed=False)[0] == 401, "a forgery gets 401")
    answer = request("PUT", f"{api}/users/buyer", {})
    check(answer[0] == 201, "the API makes a user", answer)
    os.environ["PING_PRIVATE_KEY"] = PING_PRIVATE_KEY
    check(pay(gateway) == 200, "paystack takes a charge with only the header paystack-signature")
    for provider, event in EVENTS.values():
        sent = run(ledgerhook, "send", provider, event, "--stack", STACK, "--url", gateway)
        check(sent.startswith("200"), f"{provider} takes {event}, with its key from SSM")

    def count(state: str) -> int:
        return len(request("GET", f"{api}/events?state={state}")[1]["items"])

    eventually("five events are applied, and two wait", lambda: (count("applied"), count("unmatched")) == (5, 2))
    deposit = {"user": "buyer", "provider": "paystack", "amount": {"asset": "NGN", "value": "5000"}}
    check(request("PUT", f"{api}/deposits/topup-1", deposit)[0] == 201, "the API registers the deposit")
    wallet = {"asset": "NGN", "available": "5000.00", "locked": "0.00"}
    eventually("the balance is 5000.00 NGN", lambda: request("GET", f"{api}/users/buyer")[1]["wallets"] == [wallet])
    eventually("the application is told", lambda: "deposit.succeeded" in told)
    next_tier = json.loads(run(ledgerhook, "user", "buyer", "--json", "--stack", STACK))["next_tier"]
    check(next_tier["tier"] == 2, "the command reads the deployed stack", next_tier)
    check(request("GET", f"{api}/audit")[1]["ok"], "the API's audit is clean")
    check("Audit clean" in run(ledgerhook, "audit", "--stack", STACK), "the command's audit is clean")
    replayed = run(ledgerhook, "replay", "--state", "unmatched", "--yes", "--json", "--stack", STACK)
    check(json.loads(replayed)["items"][0]["state"] == "unmatched", "the command replays through the deployed consumer")
    swept = boto3.client("lambda").invoke(FunctionName=function_name("SweeperFunction"), Payload=b"{}")
    check("FunctionError" not in swept, "the sweeper runs within its role", swept["Payload"].read())


def check_least_privilege(ledgerhook: str, gateway: str, outputs: dict[str, str]) -> None:
    """Misconfigure a receiver to store into the ledger. Its role must stop it."""
    functions, name = boto3.client("lambda"), function_name("SumsubFunction")
    variables = functions.get_function_configuration(FunctionName=name)["Environment"]["Variables"]
    variables["EVENTS_TABLE"] = outputs["LedgerTableName"]
    functions.update_function_configuration(FunctionName=name, Environment={"Variables": variables})
    send = [ledgerhook, "send", "sumsub", "applicantPending", "--stack", STACK, "--url", gateway]

    def is_denied() -> bool:
        answer = subprocess.run(send, capture_output=True, text=True, check=False).stdout
        events = boto3.client("logs").filter_log_events(logGroupName=f"/ledgerhook/{STACK}/sumsub")["events"]
        return answer.startswith("503") and any("AccessDenied" in event["message"] for event in events)

    eventually("a receiver is denied the ledger", is_denied)


def check_architecture() -> None:
    """Deploy the x86-64 build as arm64, as a wrong answer to `sam deploy --guided` would."""
    command = sam_deploy("mismatched", "Architecture=arm64")
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False, timeout=900)
    events = boto3.client("cloudformation").describe_stack_events(StackName="mismatched")["StackEvents"]
    is_explained = any("built for x86_64" in event.get("ResourceStatusReason", "") for event in events)
    is_untouched = not any(event["LogicalResourceId"].endswith("Function") for event in events)
    check(
        result.returncode != 0 and is_explained and is_untouched, "binaries of another architecture are refused", events
    )


def main() -> None:
    ledgerhook = str(Path(sys.argv[1]).resolve())
    with tempfile.TemporaryDirectory() as folder, ministack(Path(folder)) as endpoint:
        app_url, told = application()
        outputs = deploy(app_url)
        check(all(outputs[f"{name}Url"].endswith(one[0]) for name, one in EVENTS.items()), "each URL is an output")
        api_id = outputs["ApiUrl"].split("//")[1].split(".")[0]
        gateway = f"{endpoint}/_aws/execute-api/{api_id}/$default"
        check_payment(ledgerhook, gateway, told)
        check_least_privilege(ledgerhook, gateway, outputs)
        check_architecture()


if __name__ == "__main__":
    main()
