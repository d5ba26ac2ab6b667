import { sourceIp } from '../../config/model.js';
import type { RunningVl } from '../../end-system/table.js';
import { isUnicast } from '../../frame/addresses.js';
import type { Datagram } from '../../frame/datagram.js';
import type { Addressing } from '../../frame/encode.js';
import { ECHO_REPLY, MAX_FRAGMENTS, messageCapacity } from '../../frame/sizes.js';

/**
 * How the reply to an echo request goes out on `vl`: as its ICMP port is addressed, or with no such port, back to the
 * asker. Undefined when the VL cannot carry it, or its ICMP port is disabled.
 */
export function echoReplyAddressing(vl: RunningVl, request: Datagram): Addressing | undefined {
  const port = vl.ports.find((one) => one.spec.type === 'icmp');
  const sender = port ?? vl.ports[0];
  const src = !port && isUnicast(request.dst) ? request.dst : sender && sourceIp(sender.spec);
  const capacity = messageCapacity(vl.spec.lmax, vl.spec.fragmentation ? MAX_FRAGMENTS : 1);
  if (src === undefined || port?.enabled === false || request.size > capacity) return undefined;
  return {
    src,
    dst: port?.spec.dst ?? request.src,
    srcPort: request.srcPort,
    dstPort: request.dstPort,
    echoType: ECHO_REPLY,
  };
}
