"""Deploy the built template on ministack, with IAM enforced, and use the stack as its owners would.

Usage: check_deploy.py LEDGERHOOK [BUILT_TEMPLATE], after `sam build`, with `sam` on the PATH.
It needs Linux: everything runs in a network namespace that has only loopback, with dummy credentials.
"""

import sys
from pathlib import Path

from deployment.auditor import check_auditor
from deployment.doctor import check_doctor
from deployment.emulator import emulator
from deployment.payment import check_payment, deploy_in_full
from deployment.policies import check_policies
from deployment.redeploying import check_redeploying
from deployment.restore import check_restore
from deployment.stack import ROOT, Stack


def main() -> None:
    ledgerhook, template = [*map(Path, sys.argv[1:]), ROOT / ".aws-sam/build/template.yaml"][:2]
    with emulator() as outside:
        stack = Stack("shop", ledgerhook.resolve(), template)
        deploy_in_full(stack, outside)
        check_payment(stack, outside)
        check_policies(stack)
        check_auditor(stack, outside)
        check_restore(stack)
        check_doctor(stack)
        check_redeploying(stack)


if __name__ == "__main__":
    main()
