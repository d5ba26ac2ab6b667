#!/usr/bin/env bash
# A tour on a software IOM: validate, push, enable, send, receive, count, and decode the recording.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
PATH="$here/../bin/shim:$PATH"

step() { printf '\n$ %s\n' "$*"; "$@"; }

if [[ ${1:-} == --bench ]]; then
  step afdx config push loopback.xml
  step afdx enable
  step afdx send LOG --text hello --wait
  step afdx recv LOG --json
  step afdx send ALT --set alt=35000
  step afdx recv ALT --json
  step afdx disable
  step afdx stats
  exit
fi

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp "$here/loopback.xml" "$work"
cd "$work"
step afdx config validate loopback.xml
afdx iom run --record run.pcapng -- bash "$here/quickstart.sh" --bench
step afdx pcap decode run.pcapng --config loopback.xml --messages --count 3
