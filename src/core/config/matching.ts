import { endSystemOf, isUnicast, partitionOf } from '../frame/addresses.js';
import { UNKNOWN, type Datagram } from '../frame/datagram.js';
import type { PortConfig } from './model.js';

/** Whether a datagram on the port's VL is for, or from, this port. A SAP sender chooses each destination itself. */
export function portMatches(port: PortConfig, datagram: Datagram, sender = false): boolean {
  const { src } = datagram;
  if (port.srcEndSystem !== undefined && !(isUnicast(src) && endSystemOf(src) === port.srcEndSystem)) return false;
  if (port.srcPartition !== undefined && !(isUnicast(src) && partitionOf(src) === port.srcPartition)) return false;
  if ((port.type === 'icmp') !== (datagram.echoType !== UNKNOWN)) return false;
  if (port.type === 'icmp') return sender || datagram.dst === port.dst;
  if (port.srcPort !== undefined && datagram.srcPort !== port.srcPort) return false;
  return (sender && port.type === 'sap') || (datagram.dst === port.dst && datagram.dstPort === port.dstPort);
}
