"""A deployment can be repeated: after it failed, and from another bucket."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import boto3

from .architecture import check_architecture
from .expect import check, eventually
from .stack import Stack, charge, naira

# It is refused once the functions have been changed.
FAILS_LAST = """
Resources:
  FailsLast:
    Type: Custom::ArchitectureCheck
    DependsOn: [PaystackFunction, ConsumerFunction, SweeperFunction, NotifierFunction, ApiFunction]
    Properties:
      ServiceToken: {"Fn::GetAtt": [ArchitectureChecker, Arn]}
      Sample: {Ref: BuildSample.Version}
      Architecture: none
"""


def delete(stack: Stack) -> None:
    stacks = boto3.client("cloudformation")
    stacks.delete_stack(StackName=stack.name)
    stacks.get_waiter("stack_delete_complete").wait(StackName=stack.name, WaiterConfig={"Delay": 1})


def leftovers(stack: Stack) -> list[str]:
    groups = boto3.client("logs").describe_log_groups(logGroupNamePrefix=f"/ledgerhook/{stack.name}/")["logGroups"]
    tables = [name for name in boto3.client("dynamodb").list_tables()["TableNames"] if name.startswith(stack.name)]
    return [group["logGroupName"] for group in groups] + tables


def sample_version(stack: Stack) -> dict[str, Any]:
    """What Lambda compares before it publishes a version. ministack counts any upload as a change."""
    functions, sample = boto3.client("lambda"), stack.resource("BuildSample")
    version = functions.get_alias(FunctionName=sample, Name="latest")["FunctionVersion"]
    found = functions.get_function_configuration(FunctionName=sample, Qualifier=version)
    return {name: found.get(name) for name in ("Version", "CodeSha256", "Layers")}


def check_takes_a_payment(stack: Stack, reference: str, total: str) -> None:
    stack.api("PUT", "users/buyer", {})
    stack.api("PUT", f"deposits/{reference}", {"user": "buyer", "provider": "paystack", "amount": naira("1")})
    stack.paystack("charge.success", charge(reference, 100))
    eventually(f"it takes a payment, and has {total}", lambda: stack.available("buyer") == [total])


def check_redeploying(sound: Stack) -> None:
    stack = replace(sound, name="second-try")
    check_architecture(stack)
    delete(stack)
    check(not leftovers(stack), "the failed deployment leaves no table and no log group", leftovers(stack))
    stack.deploy()
    check_takes_a_payment(stack, "first", "1.00")

    before = sample_version(stack)
    boto3.client("s3").create_bucket(Bucket="elsewhere")
    stack.flags = "--s3-bucket elsewhere"
    stack.deploy()
    after = sample_version(stack)
    changed = {name for name in before if before[name] != after[name]}
    check(changed == {"Version", "Layers"}, "from another bucket, the same code is a changed function", (before, after))
    check_takes_a_payment(stack, "second", "2.00")

    delete(stack)
    tables = {stack.outputs[f"{kind}TableName"] for kind in ("Events", "Ledger")}
    check(tables <= set(leftovers(stack)), "the tables of a stack that was in use outlive it", leftovers(stack))


def check_failed_upgrade(stack: Stack) -> None:
    """`stack` has the new template, and the manual's flag."""
    functions = boto3.client("lambda")

    def code() -> list[str]:
        names = (stack.resource(name) for name in ("ConsumerFunction", "ApiFunction"))
        return [functions.get_function_configuration(FunctionName=name)["CodeSha256"] for name in names]

    before = code()
    # A template names its code relative to itself.
    with tempfile.NamedTemporaryFile("w", suffix=".yaml", dir=stack.template.parent) as failing:
        failing.write(stack.template.read_text().replace("\nResources:\n", FAILS_LAST, 1))
        failing.flush()
        ran = replace(stack, template=Path(failing.name)).try_deploy("Mode=test")
    status = boto3.client("cloudformation").describe_stacks(StackName=stack.name)["Stacks"][0]["StackStatus"]
    is_new = set(before).isdisjoint(code())
    check(status == "UPDATE_FAILED" and is_new, "an upgrade that fails late keeps the new functions", (status, ran))
