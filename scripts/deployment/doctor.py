"""`doctor` passes a sound stack, and names each thing that is then broken."""

import json

import boto3

from .expect import check
from .stack import KEYS, Stack


def faults(stack: Stack) -> dict[str, str]:
    ran = stack.command("doctor --json")
    checks = json.loads(ran.stdout)["checks"]
    found = {one["name"]: one["detail"] for one in checks if one["level"] == "fault"}
    check(
        ran.returncode == int(bool(found)) and "not checked" not in ran.stdout, "doctor makes every check", ran.stdout
    )
    return found


def check_doctor(stack: Stack) -> None:
    found = faults(stack)
    check(not found, "doctor passes a sound stack", found)
    check("their topic has no subscription" in stack.run("doctor"), "doctor warns that the alarms reach nobody")
    queue = stack.resource("DeadLetterQueue")
    arn = boto3.client("sqs").get_queue_attributes(QueueUrl=queue, AttributeNames=["QueueArn"])["Attributes"][
        "QueueArn"
    ]
    boto3.client("sns").subscribe(TopicArn=stack.outputs["AlarmTopicArn"], Protocol="sqs", Endpoint=arn)
    check("confirmed subscriptions: 1" in stack.run("doctor"), "doctor sees a subscription")

    boto3.client("ssm").delete_parameter(Name=f"/ledgerhook/{stack.name}/CONDUIT_WEBHOOK_SECRET")
    found = faults(stack)
    check("is missing" in found.get("CONDUIT_WEBHOOK_SECRET", ""), "doctor names a key that is missing", found)
    stack.store("CONDUIT_WEBHOOK_SECRET", KEYS["CONDUIT_WEBHOOK_SECRET"])

    functions, trigger = boto3.client("lambda"), stack.resource("ConsumerFunctionEvents")
    functions.update_event_source_mapping(UUID=trigger, Enabled=False)
    found = faults(stack)
    check("did not finish" in found.get("queue and consumer", ""), "doctor names a consumer that is off", found)
    functions.update_event_source_mapping(UUID=trigger, Enabled=True)

    receiver = stack.resource("SumsubFunction")
    variables = functions.get_function_configuration(FunctionName=receiver)["Environment"]["Variables"]
    variables["EVENTS_TABLE"] = stack.outputs["LedgerTableName"]
    functions.update_function_configuration(FunctionName=receiver, Environment={"Variables": variables})
    found = faults(stack)
    check("cannot store" in found.get("sumsub receiver", ""), "doctor names a receiver with the wrong table", found)
    check("AccessDenied" in stack.log("sumsub"), "a receiver is denied the ledger")
