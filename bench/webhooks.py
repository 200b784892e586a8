"""A signed webhook of each provider, as API Gateway hands it to a function."""

import base64
import hmac
import json
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = {
    "paystack": "charge.success",
    "sumsub": "applicantReviewed",
    "youverify": "nin",
    "compose": "deposit.status_changed",
    "ping": "payment.status.funded",
    "conduit": "transaction.completed",
    "conduit-v2": "application.approved",
}
KEY_BYTES = b"a key for the benchmark, and no more"
SECRET = "whsec_" + base64.b64encode(KEY_BYTES).decode()
# About the size of a real Paystack charge.
BODY_BYTES = 1400


def body_of(provider: str) -> str:
    example = json.loads((ROOT / "events" / provider / f"{EXAMPLES[provider]}.json").read_text())
    return json.dumps(example | {"note": "x" * (BODY_BYTES - len(json.dumps(example)))})


def tag(algorithm: str, text: str) -> str:
    return hmac.new(SECRET.encode(), text.encode(), algorithm).hexdigest()


class Signer:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.openssl("genpkey -algorithm ed25519 -out ping.key")

    def openssl(self, arguments: str) -> bytes:
        return subprocess.run(["openssl", *arguments.split()], cwd=self.folder, check=True, capture_output=True).stdout

    def variables(self) -> dict[str, str]:
        """Every receiver's key."""
        public = self.openssl("pkey -in ping.key -pubout -outform DER")[-32:]
        secrets = {f"{provider.upper().replace('-', '_')}_WEBHOOK_SECRET": SECRET for provider in EXAMPLES}
        return secrets | {"PING_PUBLIC_KEY": base64.b64encode(public).decode()}

    def headers(self, scheme: str, body: str) -> dict[str, str]:
        """A scheme is a provider's name, or `peer` for Paystack's older one, which the peers check."""
        now = str(int(time.time()))
        match scheme:
            case "peer":
                return {"x-paystack-signature": tag("sha512", body)}
            case "paystack":
                return {"paystack-signature": f"t={now},v1=bench:{tag('sha512', f'{now}.{body}')}"}
            case "sumsub":
                return {"x-payload-digest": tag("sha256", body), "x-payload-digest-alg": "HMAC_SHA256_HEX"}
            case "youverify":
                return {"x-youverify-signature": tag("sha256", body)}
            case "compose":
                digest = base64.b64encode(hmac.digest(KEY_BYTES, f"msg_1.{now}.{body}".encode(), "sha256")).decode()
                return {"svix-id": "msg_1", "svix-timestamp": now, "svix-signature": f"v1,{digest}"}
            case "ping":
                (self.folder / "body").write_text(body)
                signature = self.openssl("pkeyutl -sign -rawin -inkey ping.key -in body")
                return {"x-ping-signature": base64.b64encode(signature).decode()}
            case "conduit":
                return {"conduit-signature": tag("sha256", f"{now}.{body}"), "conduit-signature-timestamp": now}
            case "conduit-v2":
                return {"x-conduit-signature": f"t={now},v1={tag('sha256', f'{now}.{body}')}"}
        raise ValueError(f"no signature scheme for {scheme}")


def gateway_event(provider: str, headers: dict[str, str], body: str) -> dict[str, object]:
    path = f"/webhook-{provider}"
    http = {"method": "POST", "path": path, "protocol": "HTTP/1.1", "sourceIp": "127.0.0.1", "userAgent": "bench"}
    context = {"accountId": "000000000000", "apiId": "bench", "domainName": "example.com", "requestId": "1"}
    return {
        "version": "2.0",
        "routeKey": f"POST {path}",
        "rawPath": path,
        "rawQueryString": "",
        "headers": {"host": "example.com", "content-type": "application/json"} | headers,
        "requestContext": {**context, "routeKey": f"POST {path}", "stage": "$default", "timeEpoch": 0, "http": http},
        "body": body,
        "isBase64Encoded": False,
    }
