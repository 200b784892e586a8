#!/usr/bin/env bash
# Builds an archive that deploys with SAM alone: the command, the functions, the template and the manual.
# All of it is for this machine's processor, and the command for its operating system. It prints the archive's path.
#
#   scripts/release.sh [--debug]
#
# It needs Rust, SAM and cargo-lambda. --debug leaves the command unoptimised, and the functions as they are.
set -euo pipefail
cd "$(dirname "$0")/.."
target=${CARGO_TARGET_DIR:-$PWD/target}
case $* in
  '') profile=bench command=$target/release/ledgerhook suffix= ;;
  --debug) profile=dev command=$target/debug/ledgerhook suffix=-debug ;;
  *) echo "usage: scripts/release.sh [--debug]" >&2 && exit 2 ;;
esac
architecture=$(uname -m | sed s/aarch64/arm64/)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

cargo build --locked --profile "$profile" --bin ledgerhook
sam build --parameter-overrides "Architecture=$architecture" >&2

name=$("$command" --version | tr ' ' -)-$(uname -s | tr '[:upper:]' '[:lower:]')-$architecture$suffix
folder=$work/$name
cp -R .aws-sam/build "$folder"
cp -R "$command" README.md LICENSE docs shared/model/policy.toml "$folder"
mkdir "$folder/ArchitectureChecker"
cp scripts/architecture_check/*.py "$folder/ArchitectureChecker"
# SAM leaves the one function that it does not build pointing into the checkout.
sed -e 's|CodeUri: .*architecture_check$|CodeUri: ArchitectureChecker|' \
  -e "s|Default: x86_64$|Default: $architecture|" .aws-sam/build/template.yaml >"$folder/template.yaml"
cargo tree --locked --workspace --edges normal --prefix none --format '{p}: {l}' |
  sed -e '/^ledgerhook/d' -e '/^$/d' -e 's/ (\*)$//' | sort -u >"$folder/DEPENDENCIES.txt"

mkdir -p "$target/dist"
tar -C "$work" -czf "$target/dist/$name.tar.gz" "$name"
echo "$target/dist/$name.tar.gz"
