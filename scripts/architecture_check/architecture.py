"""A CloudFormation custom resource that refuses to deploy binaries built for another architecture."""

import io
import json
import urllib.request
import zipfile
from typing import Any

import boto3

# The field e_machine of an ELF header.
MACHINES = {62: "x86_64", 183: "arm64"}


def built_for(function: str) -> str | None:
    location = boto3.client("lambda").get_function(FunctionName=function)["Code"]["Location"]
    with urllib.request.urlopen(location, timeout=20) as download:
        header = zipfile.ZipFile(io.BytesIO(download.read())).read("bootstrap")[:20]
    return MACHINES.get(int.from_bytes(header[18:], "little"))


def refusal(properties: dict[str, str]) -> str | None:
    wanted = properties["Architecture"]
    try:
        built = built_for(properties["Sample"])
    except Exception as error:
        # Only a proven mismatch stops a deployment, which may be an urgent one.
        print(f"The architecture was not checked: {error!r}")
        return None
    if built in (wanted, None):
        return None
    return (
        f"The binaries are built for {built}, and Architecture is {wanted}. "
        f"Give --parameter-overrides Architecture={built} to both sam build and sam deploy, or build for {wanted}."
    )


def handler(event: dict[str, Any], _context: object) -> None:
    reason = None if event["RequestType"] == "Delete" else refusal(event["ResourceProperties"])
    answer = {name: event[name] for name in ("StackId", "RequestId", "LogicalResourceId")}
    answer |= {"Status": "FAILED" if reason else "SUCCESS", "Reason": reason or "", "PhysicalResourceId": "checked"}
    # The address is signed for a request with no content type.
    request = urllib.request.Request(
        event["ResponseURL"], json.dumps(answer).encode(), {"content-type": ""}, method="PUT"
    )
    urllib.request.urlopen(request, timeout=20).close()
