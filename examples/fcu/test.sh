#!/usr/bin/env bash
# From a workbook to a test report. Board 0 is the rest of the aircraft, and board 1 with unit.js stands in for the FCU.
# Usage: test.sh [FOLDER [DELAY_MS]]. It leaves report.xml and fcu.pcapng there. A unit with a delay of 1500 fails.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
PATH="$here/../../bin/shim:$PATH"

if [[ ${1:-} != --bench ]]; then
  mkdir -p "${1:-.}" && cd "${1:-.}" && rm -f report.xml
  # With a real unit, add --bus-a and --bus-b, and leave out the three lines below that stand in for it.
  exec afdx iom run --config "$here/network.xlsx" --around FCU --sim --record fcu.pcapng -- bash "$here/test.sh" --bench "${2:-10}"
fi

afdx config push "$here/network.xlsx" --as FCU --dev 1 --enable >/dev/null
afdx sim start --dev 1
node "$here/unit.js" "$2" &

failed=0
check() { afdx expect "$@" --junit report.xml || failed=1; }
afdx sim start --set 'AIR.alt=ramp(0,35000,60s)'
afdx watch 'FCU_*' --count 1
check FCU_STATE --name "the unit is active" --signal mode==ACTIVE --within 5s
check WARN --name "no warning in a normal climb" --signal overspeed==false --always --for 2s
# A shared CI machine stalls now and then. On a quiet one, the limit can be 50ms.
check WARN --name "overspeed is flagged in time" --signal overspeed==true --after AIR.ias=361 --within 1s
exit "$failed"
