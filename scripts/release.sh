#!/usr/bin/env bash
# Builds an archive that deploys with SAM alone: the command, the functions, the template and the manual.
# All of it is for this machine's processor, and the command for its operating system. It prints the archive's path.
#
#   scripts/release.sh [--debug]
#
# It needs Rust, SAM and cargo-lambda. On two cores it takes over half an hour.
# --debug optimises nothing: it checks the packaging in minutes, and its archive is not for production.
set -euo pipefail
cd "$(dirname "$0")/.."
target=${CARGO_TARGET_DIR:-$PWD/target}
case $* in
  '') profile=bench command=$target/release/ledgerhook suffix= ;;
  --debug)
    profile=dev command=$target/debug/ledgerhook suffix=-debug
    # SAM always builds the release profile.
    export CARGO_PROFILE_RELEASE_OPT_LEVEL=0 CARGO_PROFILE_RELEASE_LTO=off CARGO_PROFILE_RELEASE_CODEGEN_UNITS=16
    ;;
  *) echo "usage: scripts/release.sh [--debug]" >&2 && exit 2 ;;
esac
architecture=$(uname -m | sed s/aarch64/arm64/)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

cargo build --locked --profile "$profile" --bin ledgerhook
name=$("$command" --version | tr ' ' -)-$(uname -s | tr '[:upper:]' '[:lower:]')-$architecture$suffix
folder=$work/$name
sam build --build-dir "$folder" --parameter-overrides "Architecture=$architecture" >&2
cp -R "$command" README.md LICENSE docs shared/model/policy.toml shared/model/policy-nigeria.toml "$folder"
mkdir "$folder/ArchitectureChecker"
cp scripts/architecture_check/*.py "$folder/ArchitectureChecker"
# SAM leaves the function and the layer that it does not build pointing into the checkout.
sed -e 's|Uri: .*architecture_check$|Uri: ArchitectureChecker|' \
  -e "s|Default: x86_64$|Default: $architecture|" "$folder/template.yaml" >"$work/template.yaml"
mv "$work/template.yaml" "$folder"
cargo tree --locked --workspace --edges normal --prefix none --format '{p}: {l}' |
  sed -e '/^ledgerhook/d' -e '/^$/d' -e 's/ (\*)$//' | sort -u >"$folder/DEPENDENCIES.txt"

mkdir -p "$target/dist"
tar -C "$work" -czf "$target/dist/$name.tar.gz" "$name"
echo "$target/dist/$name.tar.gz"
