"""Binaries are not deployed as another architecture."""

import boto3

from .expect import check
from .stack import Stack


def check_architecture(stack: Stack) -> None:
    """Deploy the x86-64 build as arm64, as a wrong answer to `sam deploy --guided` would."""
    ran = stack.try_deploy("Architecture=arm64")
    events = boto3.client("cloudformation").describe_stack_events(StackName=stack.name)["StackEvents"]
    reasons = {event.get("ResourceStatusReason", "") for event in events}
    is_explained = any("built for x86_64" in reason for reason in reasons)
    is_untouched = not any(event["LogicalResourceId"].endswith("Function") for event in events)
    check(ran.returncode and is_explained and is_untouched, "binaries of another architecture are refused", reasons)
