#!/usr/bin/env bash
# Immediate mode: one request for each message. Run it as
#   afdx iom run --config examples/loopback.xml -- bash examples/immediate.sh
set -euo pipefail

afdx send LOG --text "door open"
afdx send LOG --hex "de ad be ef"
afdx recv LOG --count 2 --timeout 5s --json

afdx send ALT --set alt=35000
afdx recv ALT --timeout 5s --json
