import { BAGS_MS, canFragment, portSize, type PortConfig, type VlConfig } from '../../../../config/model.js';
import { fragmentSize, messageCapacity, TRANSPORT_HEADER } from '../../../../frame/sizes.js';
import type { KnownPort, KnownVl } from '../../../pipeline/config-index.js';

/** The most frames that a port can have waiting in its sender. */
function backlogOf(vl: VlConfig, port: PortConfig): number {
  if (port.type === 'sampling') return 1;
  const size = portSize(vl, port);
  if (!canFragment(vl, port) || size <= messageCapacity(vl.lmax, 1)) return port.depth;
  // A sender need not make the last fragment any larger than the others.
  return port.depth * Math.ceil((size + TRANSPORT_HEADER) / fragmentSize(vl.lmax));
}

/**
 * How many of its VL's slots a port's message may take to leave: its own, one for each frame that can be ahead of it
 * in its sub-VL, and between any two of those, one for each other sub-VL.
 */
function slotsFor({ spec, vl: own }: KnownPort, known: KnownVl): number {
  const twin = known.sender?.ports.find(({ dst, dstPort }) => dst === spec.dst && dstPort === spec.dstPort);
  // Where the configuration has the sender's side too, that says best how the VL is shared.
  const [vl, port] = known.sender && twin ? [known.sender, twin] : [own, spec];
  const ports = vl.ports.filter(({ enabled }) => enabled);
  const ahead = ports
    .filter((other) => other !== port && other.subVl === port.subVl)
    .reduce((frames, other) => frames + backlogOf(vl, other), Number(vl.icmp));
  return (ahead + 1) * new Set([port, ...ports].map(({ subVl }) => subVl)).size;
}

export interface Allowance {
  /** The periods that the port may keep: the stated one, and that rounded down to whole BAGs as UEI's board does. */
  periodsUs: number[];
  bagUs: number;
  /** The longest that a message may wait for a slot. */
  waitUs: number;
}

export function allowanceFor(port: KnownPort, known: KnownVl, statedMs: number): Allowance {
  const slots = slotsFor(port, known);
  // A VL with no stated BAG is given the longest that still lets a missed cycle show.
  const bagMs = known.bagMs ?? BAGS_MS.findLast((ms) => 2 * slots * ms <= statedMs) ?? 1;
  const roundedMs = known.bagMs === undefined ? statedMs : Math.max(1, Math.floor(statedMs / bagMs)) * bagMs;
  return {
    periodsUs: [...new Set([statedMs, roundedMs])].map((ms) => ms * 1000),
    bagUs: bagMs * 1000,
    waitUs: slots * bagMs * 1000,
  };
}
