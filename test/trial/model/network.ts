import { itemAt } from '../../support/present.js';
import { port, range, signal, vl, xml } from '../../support/xml.js';
import type { Random } from './random.js';
import {
  isPeriodic,
  type Link,
  type Network,
  type PeriodicPort,
  type Port,
  type PortKind,
  type Reboot,
  type Unit,
} from './types.js';

// Draws a sound network: its units (end systems), their VLs and ports, and the delays of its switches.

const BAGS_MS = [1, 2, 4, 8, 16, 32, 64, 128];
/** Of a frame's LMax, the Ethernet and IP headers, the SN and the FCS take this much. UDP takes 8 more. */
const FRAME_OVERHEAD = 39;

type UntimedPort = Omit<Port, 'slots' | 'meanGapUs'>;
/** As much of a VL as its ports depend on. */
type Shape = Pick<Link, 'id' | 'bagMs' | 'lmax' | 'subVls'>;

/** The bytes of a datagram that go in each fragment but the last. */
export const fragmentSize = ({ lmax }: Shape) => (lmax - FRAME_OVERHEAD) & ~7;
export const framesFor = (link: Shape, size: number) =>
  size + 8 <= link.lmax - FRAME_OVERHEAD ? 1 : Math.ceil((size + 8) / fragmentSize(link));

/** The most slots that a port's message takes to leave: its own, and those of all that can go before it. */
function slotsFor(own: UntimedPort, ports: UntimedPort[], link: Shape) {
  const rivals = ports.filter((other) => other !== own && other.subVl === own.subVl);
  const ahead = rivals.reduce((frames, { depth, size }) => frames + depth * framesFor(link, size), 0);
  return (ahead + 1) * new Set(ports.map(({ subVl }) => subVl)).size;
}

function drawPort(random: Random, link: Shape, index: number, kind: PortKind): UntimedPort {
  const room = link.lmax - FRAME_OVERHEAD - 8;
  const size = kind === 'fragmented' ? random.integer(room + 1, 3 * room) : random.integer(8, Math.min(room, 60));
  return {
    name: `P${link.id}_${index}`,
    udpPort: 3000 + index,
    kind,
    size,
    depth: kind === 'periodic' || kind === 'sampling' ? 1 : random.integer(1, 3),
    subVl: random.integer(1, link.subVls),
    signalEnd: random.integer(4, 8),
    constant: random.chance(0.4),
  };
}

function withTiming(random: Random, own: UntimedPort, ports: UntimedPort[], link: Shape): Port | PeriodicPort {
  const { bagMs } = link;
  const timed = { ...own, slots: slotsFor(own, ports, link), meanGapUs: bagMs * 1000 * random.pick([0.5, 2, 6, 20]) };
  if (own.kind !== 'periodic') return timed;
  const everySlot = ports.length === 1 && random.chance(0.4);
  const bags = everySlot ? 1 : timed.slots + random.pick([1, 1, 2, 3, 8]);
  const periodMs = bags * bagMs + (random.chance(0.25) ? random.integer(0, bagMs - 1) : 0);
  const roundedMs = bags * bagMs;
  // With the 200 ppm of its unit's clock, the error stays within 1%.
  const error = everySlot || random.chance(0.6) ? 0 : random.upToLimits(-0.0097, 0.0097);
  const keptUs = 1000 * random.pick([periodMs, roundedMs]) * (1 + error);
  return { ...timed, kind: 'periodic', periodMs, roundedMs, keptUs };
}

const MIXES = [
  ['periodic'],
  ['periodic'],
  ['periodic', 'periodic'],
  ['periodic', 'queuing'],
  ['periodic', 'sampling', 'periodic'],
  ['periodic', 'fragmented'],
  ['queuing'],
  ['fragmented'],
  ['fragmented', 'fragmented', 'queuing', 'periodic'],
] as const;

function drawVl(random: Random, unit: Unit, id: number, bagMs: number): Link {
  const link = {
    id,
    unit,
    bagMs,
    lmax: random.pick([64, 100, 147, 256]),
    buses: random.chance(0.85) ? (['A', 'B'] as const) : ([random.pick(['A', 'B'])] as const),
    subVls: random.pick([1, 1, 2, 4]),
    maxJitterMs: random.pick([undefined, undefined, 0.1, 0.5, 2]),
    skewMaxMs: random.pick([undefined, 3, 5, 20]),
    slotted: random.chance(0.6),
    countsIpIds: random.chance(0.5),
    sendingBagUs: bagMs * 1000,
    nextSn: (sn: number) => (sn % 255) + 1,
  };
  const untimed = random.pick(MIXES).map((kind, index) => drawPort(random, link, index, kind));
  const ports = untimed.map((own) => withTiming(random, own, untimed, link));
  const skewMaxUs = 1000 * (link.skewMaxMs ?? 100);
  const jitterUs = 1000 * (link.maxJitterMs ?? 0.5) * random.pick([0, 0.05, 0.5, 0.999]);
  const jitterAtLimits = random.chance(0.5);
  const roomUs = skewMaxUs - jitterUs - 1;
  const skewUs =
    link.buses.length === 1 || random.chance(0.6) ? random.between(-60, 60) : random.upToLimits(-roomUs, roomUs);
  return { ...link, ports, skewMaxUs, jitterUs, jitterAtLimits, skewUs, frames: [], tracks: [] };
}

function drawReboots(random: Random, { vls }: Unit, durationUs: number): Reboot[] {
  const shortestUs = 1000 * Math.max(...vls.map(({ bagMs }) => bagMs));
  const count = random.pick([0, 0, 0, 1, 1, 3]);
  return range(count, (i) => ({
    atUs: durationUs * (0.15 + 0.22 * i + random.between(0, 0.05)),
    pauseUs: Math.max(shortestUs, count === 1 && random.chance(0.3) ? 0 : durationUs * random.between(0.08, 0.15)),
  }));
}

export function drawNetwork(random: Random): Network {
  const fastest = random.integer(0, 7);
  const durationUs = 1000 * itemAt(BAGS_MS, fastest) * random.pick([150, 300, 600]) * random.between(1, 1.2);
  // Either the capture starts with the units' power, or they have long been running.
  const powerOn = random.chance(0.2);
  let id: number = random.pick([1, 100, 4090, 60_000]);
  const units = range(random.integer(1, 3), (i) => {
    const unit: Unit = {
      id: 0x0101 + 0x0203 * i,
      powerOn,
      clock: 1 + 1e-6 * random.upToLimits(-199, 199),
      vls: [],
      reboots: [],
    };
    unit.vls = range(random.integer(1, 2), () =>
      drawVl(random, unit, id++, itemAt(BAGS_MS, Math.min(7, fastest + random.pick([0, 0, 1, 2, 3])))),
    );
    unit.reboots = drawReboots(random, unit, durationUs);
    return unit;
  });
  return { durationUs, units, vls: units.flatMap(({ vls }) => vls), direction: random.pick(['read', 'write']) };
}

const addressOf = (unitId: number) => `10.${unitId >> 8}.${unitId & 255}.1`;

/** `idOffset` makes it the configuration of some other bench. */
export function configurationOf({ vls, direction }: Network, idOffset = 0) {
  const portXml = (link: Link, own: Port) => {
    const { name, kind, size, depth, udpPort, subVl, signalEnd } = own;
    const sampling = kind === 'periodic' || kind === 'sampling';
    const attributes = {
      name,
      port_type: sampling ? 'Sampling' : 'Queuing',
      d_size: size,
      depth: sampling ? undefined : depth,
      period: isPeriodic(own) ? own.periodMs : undefined,
      subvl_id: link.subVls > 1 ? subVl : undefined,
      src_ip_address: addressOf(link.unit.id),
      dest_port: udpPort,
    };
    return port(attributes, signal({ name: 'value', type: 'uint32', offset: signalEnd - 4 }));
  };
  const vlXml = (link: Link) => {
    const attributes = {
      vlid: link.id + idOffset,
      direction,
      bag: link.bagMs,
      LMax: link.lmax,
      network_select: link.buses.join(''),
      frag_en: link.ports.some(({ kind }) => kind === 'fragmented') ? 'yes' : 'no',
      n_subvl: link.subVls > 1 ? link.subVls : undefined,
      max_jitter: link.maxJitterMs,
      skew_max: link.skewMaxMs,
    };
    return vl(attributes, ...link.ports.map((own) => portXml(link, own)));
  };
  return xml(vls.map(vlXml));
}
