#!/usr/bin/env python3
"""Build a receiver and `stock`, run them in turn as Lambda processes, and print the ratios.

`stock` is a receiver on the same crates with their default features. Each program runs against a
Runtime API and a TLS endpoint on loopback, so the figures are its own cost, TLS included, with no
AWS latency. Each is a median over the rounds. It needs Linux, openssl and cargo-lambda.

  cold_cpu_ms   from the start of the process to its first answer
  warm_cpu_us   for each later event
  peak_mib      peak resident memory
  calls         AWS calls for each event

It exits 1 if Paystack's receiver is over a limit.
"""

import argparse
import json
import os
import queue
import shlex
import ssl
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from servers import Aws, RuntimeApi, make_tls, serve
from webhooks import EXAMPLES, ROOT, Signer, body_of, gateway_event

# Of stock's figures. Only Paystack's receiver does the same work as stock.
LIMITS = {"cold_cpu_ms": 0.12, "warm_cpu_us": 0.68, "peak_mib": 0.52}
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
Figures = dict[str, float]


@dataclass
class Program:
    command: list[str]
    provider: str
    scheme: str


def build(package: Path, binary: str, target: Path) -> list[str]:
    """Build as `sam build` does."""
    command = ["cargo", "lambda", "build", "--release", "--bin", binary]
    if subprocess.run(command, cwd=package, env=os.environ | {"CARGO_TARGET_DIR": str(target)}, check=False).returncode:
        sys.exit(f"cannot build {binary}. If cargo-lambda is missing: pip install cargo-lambda")
    return [str(target / "lambda" / binary / "bootstrap")]


def cpu_seconds(pid: int) -> float:
    # The process's CPU clock, which also counts threads that have ended.
    return time.clock_gettime((~pid << 3) | 2)


def peak_mib(pid: int) -> float:
    return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def environment(api_port: int, aws_port: int, folder: Path) -> dict[str, str]:
    endpoint = f"https://127.0.0.1:{aws_port}"
    named = ["AWS_LAMBDA_FUNCTION_NAME", "AWS_LAMBDA_LOG_GROUP_NAME", "AWS_LAMBDA_LOG_STREAM_NAME", "EVENTS_TABLE"]
    credentials = ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"]
    return dict.fromkeys(named + credentials, "bench") | {
        "PATH": os.environ["PATH"],
        "HOME": str(folder),
        "AWS_LAMBDA_RUNTIME_API": f"127.0.0.1:{api_port}",
        "AWS_LAMBDA_FUNCTION_VERSION": "1",
        "AWS_LAMBDA_FUNCTION_MEMORY_SIZE": "128",
        "AWS_REGION": "us-east-1",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_EC2_METADATA_DISABLED": "true",
        # Each receiver trusts what it would in production, and the test authority.
        "SSL_CERT_FILE": str(folder / "all.pem"),
        "AWS_CA_BUNDLE": str(folder / "ca.pem"),
        "EVENTS_QUEUE_URL": f"{endpoint}/000000000000/events",
    }


def measure(program: Program, warm: int, tls: ssl.SSLContext, signer: Signer) -> Figures:
    name, body = shlex.join(program.command), body_of(program.provider)
    event = gateway_event(program.provider, signer.headers(program.scheme, body), body)
    with serve(RuntimeApi) as api, serve(Aws, tls) as aws:

        def invoke(event: object, expected: int) -> None:
            api.events.put(event)
            reply = json.loads(api.replies.get(timeout=20))
            if reply.get("statusCode") != expected:
                sys.exit(f"{name}: expected {expected}, got {reply}")
            api.idle.get(timeout=20)

        variables = environment(api.server_port, aws.server_port, signer.folder) | signer.variables()
        process = subprocess.Popen(program.command, env=variables, stdout=subprocess.DEVNULL)
        try:
            api.idle.get(timeout=20)
            invoke(event, 200)
            cold_cpu = cpu_seconds(process.pid)
            aws.calls.clear()
            for _ in range(warm):
                invoke(event, 200)
            warm_cpu, calls = cpu_seconds(process.pid) - cold_cpu, len(aws.calls)
            if aws.calls.count("SendMessage") != warm or calls < 2 * warm:
                sys.exit(f"{name}: did not store and enqueue every event")
            invoke(event | {"body": f"{body} "}, 401)
            cpu = {"cold_cpu_ms": cold_cpu * 1e3, "warm_cpu_us": warm_cpu / warm * 1e6}
            return cpu | {"peak_mib": peak_mib(process.pid), "calls": calls / warm}
        except queue.Empty:
            sys.exit(f"{name}: no answer in 20 s")
        finally:
            process.kill()
            process.wait()


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("receiver", nargs="?", choices=[*EXAMPLES, "all"], default="paystack")
    parser.add_argument("--rounds", type=positive, default=15)
    parser.add_argument("--warm", type=positive, default=300, help="events after the first, in each round")
    peer = "another program to run, which checks x-paystack-signature"
    parser.add_argument("--peer", nargs=2, action="append", default=[], metavar=("NAME", "COMMAND"), help=peer)
    return parser.parse_args()


def main() -> None:
    args = arguments()
    programs = {"stock": Program(build(ROOT / "bench/stock", "stock", TARGET / "stock"), "paystack", "peer")}
    for provider in EXAMPLES if args.receiver == "all" else [args.receiver]:
        programs[provider] = Program(build(ROOT / "functions" / provider, provider, TARGET), provider, provider)
    programs |= {name: Program(shlex.split(command), "paystack", "peer") for name, command in args.peer}

    rounds: dict[str, list[Figures]] = {name: [] for name in programs}
    with tempfile.TemporaryDirectory() as folder:
        tls, signer = make_tls(Path(folder)), Signer(Path(folder))
        for _ in range(args.rounds):
            for name, program in programs.items():
                rounds[name].append(measure(program, args.warm, tls, signer))
    medians = {
        name: {key: statistics.median(run[key] for run in runs) for key in runs[0]} for name, runs in rounds.items()
    }

    stock = medians["stock"]
    print(f"{'':12}", *(f"{key:>18}" for key in stock))
    for name, figures in medians.items():
        print(f"{name:12}", *(f"{f'{value:.1f} ({value / stock[key]:.3f})':>18}" for key, value in figures.items()))
    print(f"{'limit':12}", *(f"{f'({limit:.3f})':>18}" for limit in LIMITS.values()))
    if "paystack" in medians and (
        over := [key for key in LIMITS if medians["paystack"][key] > LIMITS[key] * stock[key]]
    ):
        sys.exit(f"over the limit: {', '.join(over)}")


if __name__ == "__main__":
    main()
