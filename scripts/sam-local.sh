#!/usr/bin/env bash
# Runs every receiver and then the consumer with `sam local invoke`, against a scratch local stack.
#
#   scripts/sam-local.sh [--host-image] [PROVIDER...]
#
# Run `sam build` first. It needs Docker on Linux, and curl. With --host-image the functions run in
# an image made from this machine's own libc, for where AWS's image cannot be pulled.
set -euo pipefail
cd "$(dirname "$0")/.."
export SAM_CLI_TELEMETRY=0 AWS_EC2_METADATA_DISABLED=true
export AWS_ACCESS_KEY_ID=local AWS_SECRET_ACCESS_KEY=local AWS_REGION=us-east-1 AWS_DEFAULT_REGION=us-east-1
unset AWS_PROFILE AWS_SESSION_TOKEN LEDGERHOOK_STACK
[[ -f .aws-sam/build/template.yaml ]] || { echo "error: nothing is built: run sam build first" >&2 && exit 2; }
ledgerhook=${LEDGERHOOK:-$(cargo build --quiet && echo "${CARGO_TARGET_DIR:-target}/debug/ledgerhook")}

work=$(mktemp -d)
name=ledgerhook-local-$$
image=()
finish() {
  [[ -z ${serve:-} ]] || kill "$serve"
  docker network rm "$name" >/dev/null 2>&1 || true
  docker images --quiet "$name" | xargs --no-run-if-empty docker rmi --force >/dev/null 2>&1 || true
  rm -r "$work"
}
trap finish EXIT

if [[ ${1:-} == --host-image ]]; then
  shift
  mkdir -p "$work"/root/{tmp,var/task,var/runtime}
  programs=(/bin/sh /bin/mv /bin/chmod)
  { ldd "${programs[@]}" .aws-sam/build/ConsumerFunction/bootstrap | grep -o '[[:space:]]/[^ ]*'; printf '%s\n' "${programs[@]}"; } |
    sort -u | xargs cp --parents --dereference --target-directory "$work/root"
  tar -C "$work/root" -c . | docker import --change 'WORKDIR /var/task' - "$name" >/dev/null
  image=(--invoke-image "$name" --skip-pull-image)
fi
providers=("$@")
((${#providers[@]})) || providers=(paystack sumsub youverify compose ping conduit conduit-v2)

# A container cannot reach this machine's loopback, so the tables and queues are offered on a
# Docker network of their own, and only there.
docker network create "$name" >/dev/null
gateway=$(docker network inspect --format '{{(index .IPAM.Config 0).Gateway}}' "$name")
export LEDGERHOOK_DATA=$work/data
"$ledgerhook" serve --webhook-port 0 --admin-port 0 --aws-listen "$gateway:0" --no-workers >/dev/null 2>"$work/serve.log" &
serve=$!
until [[ -f $LEDGERHOOK_DATA/addresses.json ]]; do
  kill -0 "$serve" || { cat "$work/serve.log" >&2 && exit 3; }
  sleep 0.1
done

# The string in a JSON file that has one field to a line.
field() { sed -n "s/^ *\"$1\": \"\(.*\)\",\?$/\1/p" "$2"; }
aws=$(field aws "$LEDGERHOOK_DATA/addresses.json")
api=$(field admin "$LEDGERHOOK_DATA/addresses.json")/v1
queues=$aws/000000000000/ledgerhook
cat >"$work/env.json" <<JSON
{"Parameters": {
  $(grep : events/gateway/keys.json),
  "AWS_ENDPOINT_URL": "$aws", "MODE": "test", "EVENTS_TABLE": "ledgerhook-events", "LEDGER_TABLE": "ledgerhook-ledger",
  "EVENTS_QUEUE_URL": "$queues-events", "APP_QUEUE_URL": "$queues-app", "WHATSAPP_QUEUE_URL": "$queues-whatsapp"
}}
JSON

# invoke FUNCTION EVENT EXPECTED
invoke() {
  sam local invoke "$1" --event "$2" --env-vars "$work/env.json" --docker-network "$name" "${image[@]}" >"$work/answer" 2>"$work/log" || true
  printf '%-18s %s\n' "$1" "$(tail -n 1 "$work/answer")"
  grep -q "$3" "$work/answer" || { cat "$work/log" >&2 && exit 1; }
}

for provider in "${providers[@]}"; do
  event=events/gateway/$provider.json
  # These three sign the time, and their signatures last five minutes.
  case $provider in
    compose) fresh=(COMPOSE_WEBHOOK_SECRET deposit.status_changed) ;;
    conduit) fresh=(CONDUIT_WEBHOOK_SECRET transaction.completed) ;;
    conduit-v2) fresh=(CONDUIT_V2_WEBHOOK_SECRET application.approved) ;;
    *) fresh=() ;;
  esac
  if ((${#fresh[@]})); then
    event=$work/$provider.json
    env "${fresh[0]}=$(field "${fresh[0]}" events/gateway/keys.json)" "$ledgerhook" send "$provider" "${fresh[1]}" --print >"$event"
  fi
  function=${provider/-v/V}
  invoke "${function^}Function" "$event" '"statusCode": *200'
done

# The consumer's event names the Paystack charge.
[[ " ${providers[*]} " == *" paystack "* ]] || exit 0
curl -fsS -o /dev/null -X PUT "$api/users/buyer"
curl -fsS -o /dev/null -X PUT "$api/deposits/topup-1" -d '{"user":"buyer","provider":"paystack","amount":{"asset":"NGN","value":"5000"}}'
invoke ConsumerFunction events/gateway/consumer.json '"batchItemFailures": *\[\]'
"$ledgerhook" user buyer | grep -B 1 -m 1 'NGN *5000.00'
