#!/usr/bin/env bash
# Prints openssl-vectors.txt: every signature form, made by openssl and by none of our code.
# A line is: provider, key, then the headers, with tabs between.
set -euo pipefail
body='{"note":"Ọlá paid ₦5,000"}'
time=1772442000
key=whsec_b3BlbnNzbC12ZWN0b3Jz

hex() { printf %s "$2" | openssl dgst "-$1" -hmac "$key" -r | cut -d' ' -f1; }
row() { (IFS=$'\t' && echo "$*"); }

row paystack $key "x-paystack-signature: $(hex sha512 "$body")"
for bits in 256 512; do
  row sumsub $key "x-payload-digest: $(hex sha$bits "$body")"
  row sumsub $key "x-payload-digest: $(hex sha$bits "$body")" "x-payload-digest-alg: HMAC_SHA${bits}_HEX"
  row youverify $key "x-youverify-signature: $(hex sha$bits "$body")"
done
row youverify $key "x-yv-signature: $(hex sha256 "$body")"
svix=$(printf %s "msg_1.$time.$body" | openssl dgst -sha256 -hmac openssl-vectors -binary | openssl base64 -A)
for prefix in svix webhook; do
  row compose $key "$prefix-signature: v1,$svix" "$prefix-id: msg_1" "$prefix-timestamp: $time"
done
for stamp in $time ${time}000; do
  row conduit $key "conduit-signature: $(hex sha256 "$stamp.$body")" "conduit-signature-timestamp: $stamp"
done
row conduit-v2 $key "x-conduit-signature: sha256=$(hex sha256 "$body")"
row conduit-v2 $key "x-conduit-signature: t=$time,v1=$(hex sha256 "$time.$body")"
row paystack $key "paystack-signature: t=$time,v1=whk_local:$(hex sha512 "$time.$body")"
(key=sk_test_openssl && row paystack $key "x-paystack-signature: $(hex sha512 "$body")")

work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
# PKCS #8 for the Ed25519 key whose seed is these 32 letters.
printf '\x30\x2e\x02\x01\x00\x30\x05\x06\x03\x2b\x65\x70\x04\x22\x04\x20%s' ledgerhook-openssl-vectors-seed1 >"$work/key"
printf %s "$body" >"$work/body"
signature=$(openssl pkeyutl -sign -rawin -keyform DER -inkey "$work/key" -in "$work/body" | openssl base64 -A)
public() { openssl pkey -inform DER -in "$work/key" -pubout "$@"; }
row ping "$(public -outform DER | tail -c 32 | openssl base64 -A)" "x-ping-signature: $signature"
row ping "$(public -outform DER | openssl base64 -A)" "x-ping-signature: $signature"
row ping "$(public | tr '\n' ' ')" "x-ping-signature: $signature"
