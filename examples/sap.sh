#!/usr/bin/env bash
# SAP and ICMP ports: answer whoever asked, then ping. Run it as
#   afdx iom run --config examples/sap.xml -- bash examples/sap.sh
set -euo pipefail

afdx send ASK --to 10.1.2.1:69 --text "version?"

request=$(afdx recv REQUESTS --timeout 5s --json)
sender=$(sed -E 's/.*"src":"([^"]+)","srcPort":([0-9]+).*/\1:\2/' <<<"$request")
afdx send ANSWER --to "$sender" --text $'1.4\n'

afdx recv ANSWERS --timeout 5s --raw
afdx ping PING --count 3 --interval 20ms --timeout 5s
