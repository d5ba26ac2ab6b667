#!/usr/bin/env bash
# Asynchronous events: the IOM pushes each message. Run it as
#   afdx iom run --config examples/loopback.xml -- bash examples/aevent.sh
set -euo pipefail

# A tail starts with what was already waiting, so it does not matter which of the two starts first.
afdx aevent tail LOG --count 20 --duration 20s --watermark 100 --flush 50ms --json &
tail=$!
afdx send LOG --text tick --count 20 --interval 5ms
wait "$tail"
