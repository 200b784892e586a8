"""A new stack adopts copies of another's tables."""

from dataclasses import replace

import boto3

from .expect import check, eventually
from .stack import Stack, charge, naira


def copy_of(table: str, name: str) -> str:
    dynamodb = boto3.client("dynamodb")
    source = dynamodb.describe_table(TableName=table)["Table"]
    parts = ("IndexName", "KeySchema", "Projection")
    dynamodb.create_table(
        TableName=name,
        BillingMode="PAY_PER_REQUEST",
        KeySchema=source["KeySchema"],
        AttributeDefinitions=source["AttributeDefinitions"],
        GlobalSecondaryIndexes=[{part: index[part] for part in parts} for index in source["GlobalSecondaryIndexes"]],
    )
    for page in dynamodb.get_paginator("scan").paginate(TableName=table):
        for item in page["Items"]:
            dynamodb.put_item(TableName=name, Item=item)
    return name


def check_restore(original: Stack) -> None:
    copies = {kind: copy_of(original.outputs[f"{kind}TableName"], f"copy-of-{kind}") for kind in ("Events", "Ledger")}
    tables = boto3.client("dynamodb").list_tables()["TableNames"]
    stack = replace(original, name="restored")
    stack.deploy(*(f"Existing{kind}Table={name}" for kind, name in copies.items()))
    check(boto3.client("dynamodb").list_tables()["TableNames"] == tables, "it makes no table of its own")
    reader = stack.person("restorer", "ReaderPolicyArn")
    check(stack.run("audit", reader) == original.run("audit"), "the copies audit clean, with every user and entry")

    stack.api("PUT", "deposits/after", {"user": "buyer", "provider": "paystack", "amount": naira("1")})
    for paid in (charge("topup-1", 500_000), charge("after", 100)):
        stack.paystack("charge.success", paid)
    eventually("a new payment counts, and a repeated one does not", lambda: stack.available("buyer") == ["5001.00"])
    check(original.available("buyer") == ["5000.00"], "the original tables are left alone")
    check(stack.invoke("SweeperFunction", {}) >= 0, "the sweeper's role reaches the copies")
    check(stack.invoke("AuditorFunction", {})["audit"]["failure"] is None, "the auditor's role reaches the copies")
    check("has no point-in-time recovery" in stack.run("doctor"), "doctor warns that the copies have no backups")
