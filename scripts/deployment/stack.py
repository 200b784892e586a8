"""A stack on the emulator, and the ways in which its users reach it."""

import base64
import hmac
import json
import os
import subprocess
import sys
import time
import urllib.error
import urllib.request
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import boto3
from botocore.auth import SigV4Auth
from botocore.awsrequest import AWSRequest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from .emulator import ENDPOINT
from .expect import check

ROOT = Path(__file__).resolve().parents[2]
Variables = dict[str, str]
Ran = subprocess.CompletedProcess[str]


def encoded(key: bytes) -> str:
    return base64.b64encode(key).decode()


PING = Ed25519PrivateKey.generate()
SIGNERS = ["PAYSTACK", "SUMSUB", "YOUVERIFY", "COMPOSE", "CONDUIT", "CONDUIT_V2", "APP"]
KEYS = {f"{name}_WEBHOOK_SECRET": f"whsec_{encoded(os.urandom(32))}" for name in SIGNERS}
KEYS["PING_PUBLIC_KEY"] = encoded(PING.public_key().public_bytes_raw())


def naira(value: str) -> dict[str, str]:
    return {"asset": "NGN", "value": value}


def charge(reference: str, kobo: int) -> dict[str, Any]:
    return {"reference": reference, "status": "success", "amount": kobo, "currency": "NGN", "domain": "test"}


def answer_to(request: urllib.request.Request) -> tuple[int, Any]:
    try:
        with urllib.request.urlopen(request) as answer:
            return answer.status, json.load(answer)
    except urllib.error.HTTPError as error:
        return error.code, error.read()


@dataclass
class Stack:
    name: str
    ledgerhook: Path
    # As `sam build` leaves it.
    template: Path
    outputs: dict[str, str] = field(default_factory=dict)
    # Those of `sam deploy`.
    flags: str = "--s3-bucket artifacts"

    def store(self, name: str, value: str) -> None:
        path = f"/ledgerhook/{self.name}/{name}"
        boto3.client("ssm").put_parameter(Name=path, Value=value, Type="SecureString", Overwrite=True)

    def try_deploy(self, *parameters: str) -> Ran:
        flags = f"--stack-name {self.name} {self.flags} --capabilities CAPABILITY_IAM --no-confirm-changeset"
        command = ["sam", "deploy", "-t", str(self.template), *flags.split(), "--parameter-overrides", *parameters]
        variables = os.environ | {"SAM_CLI_POLL_DELAY": "1"}
        return subprocess.run(command, env=variables, capture_output=True, text=True, check=False, timeout=900)

    def deploy(self, *parameters: str) -> None:
        for name, value in KEYS.items():
            self.store(name, value)
        ran = self.try_deploy("Mode=test", *parameters)
        check(ran.returncode == 0, f"the stack {self.name} is deployed", ran.stdout[-3000:] + ran.stderr[-3000:])
        stack = boto3.client("cloudformation").describe_stacks(StackName=self.name)["Stacks"][0]
        self.outputs = {output["OutputKey"]: output["OutputValue"] for output in stack["Outputs"]}

    def resource(self, name: str) -> str:
        found = boto3.client("cloudformation").describe_stack_resource(StackName=self.name, LogicalResourceId=name)
        return str(found["StackResourceDetail"]["PhysicalResourceId"])

    def invoke(self, function: str, event: object) -> Any:  # noqa: ANN401
        answer = boto3.client("lambda").invoke(FunctionName=self.resource(function), Payload=json.dumps(event))
        payload = json.load(answer["Payload"])
        if "FunctionError" in answer:
            sys.exit(f"FAILED: {function} {payload}")
        return payload

    def log(self, function: str) -> str:
        events = boto3.client("logs").filter_log_events(logGroupName=f"/ledgerhook/{self.name}/{function}")["events"]
        return "\n".join(event["message"] for event in events)

    @property
    def gateway(self) -> str:
        """The gateway's own name would have to be looked up."""
        api_id = self.outputs["ApiUrl"].split("//")[1].split(".")[0]
        return f"{ENDPOINT}/_aws/execute-api/{api_id}/$default"

    def request(self, method: str, path: str, body: object = None, *, signed: bool = True) -> tuple[int, Any]:
        url, data = f"{self.gateway}/{path}", b"" if body is None else json.dumps(body).encode()
        message = AWSRequest(method, url, data=data, headers={"content-type": "application/json"})
        if signed:
            SigV4Auth(boto3.Session().get_credentials(), "execute-api", "us-east-1").add_auth(message)
        return answer_to(urllib.request.Request(url, data, dict(message.headers), method=method))

    def api(self, method: str, path: str, body: object = None) -> dict[str, Any]:
        status, answer = self.request(method, f"v1/{path}", body)
        if status >= 300:
            sys.exit(f"FAILED: {method} {path}: {status} {answer}")
        return dict(answer)

    def available(self, user: str) -> list[str]:
        return [wallet["available"] for wallet in self.api("GET", f"users/{user}")["wallets"]]

    def paystack(self, kind: str, data: object) -> int:
        """Deliver a webhook in the key's scheme, with none of ledgerhook's own signing code."""
        body, now = json.dumps({"event": kind, "data": data}).encode(), int(time.time())
        key = KEYS["PAYSTACK_WEBHOOK_SECRET"]
        if key.startswith("whsec_"):
            tag = hmac.new(key.encode(), b"%d.%b" % (now, body), "sha512").hexdigest()
            headers = {"paystack-signature": f"t={now},v1=key_1:{tag}"}
        else:
            headers = {"x-paystack-signature": hmac.new(key.encode(), body, "sha512").hexdigest()}
        headers["content-type"] = "application/json"
        return answer_to(urllib.request.Request(f"{self.gateway}/webhook-paystack", body, headers))[0]

    def command(self, line: str, who: Variables | None = None) -> Ran:
        variables = os.environ | {"PING_PRIVATE_KEY": encoded(PING.private_bytes_raw())} | (who or {})
        command = [str(self.ledgerhook), *line.split(), "--stack", self.name]
        return subprocess.run(command, env=variables, capture_output=True, text=True, check=False, timeout=300)

    def run(self, line: str, who: Variables | None = None) -> str:
        """What a command prints. It must succeed."""
        ran = self.command(line, who)
        if ran.returncode != 0:
            sys.exit(f"FAILED: {line}\n{ran.stdout[-3000:]}{ran.stderr[-3000:]}")
        return ran.stdout

    def person(self, name: str, policy: str) -> Variables:
        """The credentials of a new IAM user who holds only this policy of the stack's."""
        iam = boto3.client("iam")
        iam.create_user(UserName=name)
        iam.attach_user_policy(UserName=name, PolicyArn=self.outputs[policy])
        key = iam.create_access_key(UserName=name)["AccessKey"]
        return {"AWS_ACCESS_KEY_ID": key["AccessKeyId"], "AWS_SECRET_ACCESS_KEY": key["SecretAccessKey"]}
