import { type Datagram, emptyDatagram, UNKNOWN } from '../../frame/datagram.js';
import type { Frame } from '../../frame/decode.js';
import { type KnownPort, type KnownVl, portsFor } from './config-index.js';

/** Past this, further flows are still decoded but share one set of statistics. */
const MAX_FLOWS = 50_000;

/** A conversation in one direction. Echo identifiers and sequence numbers are not part of it. */
export class Flow {
  readonly vl: number;
  readonly protocol: number;
  readonly src: number;
  readonly dst: number;
  readonly srcPort: number;
  readonly dstPort: number;
  ports: KnownPort[] = [];
  /** The d_size of its first port, if that is stated. */
  portSize: number | undefined = undefined;
  /** How long a message must be to hold the signals of all its ports. */
  signalsEnd = 0;
  private readonly addresses: Datagram;

  /** `index` counts from 0, and is UNKNOWN past the limit. */
  constructor(
    readonly index: number,
    readonly afdx: boolean,
    datagram: Datagram,
    public known: KnownVl | undefined,
    readonly next: Flow | undefined,
  ) {
    ({ vl: this.vl, protocol: this.protocol, src: this.src, dst: this.dst } = datagram);
    this.srcPort = datagram.echoType === UNKNOWN ? datagram.srcPort : UNKNOWN;
    this.dstPort = datagram.echoType === UNKNOWN ? datagram.dstPort : UNKNOWN;
    this.addresses = {
      ...emptyDatagram(),
      vl: this.vl,
      protocol: this.protocol,
      src: this.src,
      dst: this.dst,
      srcPort: datagram.srcPort,
      dstPort: datagram.dstPort,
      echoType: datagram.echoType,
    };
    this.describe(known);
  }

  /** Finds its ports in a configuration's VL. */
  describe(known: KnownVl | undefined): void {
    this.known = known;
    this.ports = portsFor(known, this.addresses);
    this.portSize = this.ports[0]?.spec.size;
    this.signalsEnd = Math.max(0, ...this.ports.map(({ signalsEnd }) => signalsEnd));
  }

  holds(datagram: Datagram): boolean {
    const samePorts =
      datagram.echoType === UNKNOWN
        ? this.srcPort === datagram.srcPort && this.dstPort === datagram.dstPort
        : this.dstPort === UNKNOWN;
    return (
      samePorts &&
      this.src === datagram.src &&
      this.dst === datagram.dst &&
      this.vl === datagram.vl &&
      this.protocol === datagram.protocol
    );
  }
}

/** Mixes a datagram's VL, addresses and UDP ports into 16 bits. */
export function flowHash({ vl, src, dst, srcPort, dstPort, echoType }: Datagram): number {
  const ports = echoType === UNKNOWN ? (srcPort << 16) | dstPort : 0;
  return Math.imul(Math.imul(Math.imul(src ^ vl, 0x9e3779b1) + dst, 0x85ebca6b) + ports, 0xc2b2ae35) >>> 16;
}

/** How many of a VL's fragmented messages are remembered. Its later bus may be almost a lap of SNs behind. */
const RECENT_MESSAGES = 256;

/** What all the fragments of one message have in common. */
export type FragmentName = Pick<Frame, 'ipId' | 'src' | 'dst'>;

/** Only a message's first fragment has its UDP ports. This finds their flow for the later ones, by the IP id and the addresses. */
export class FragmentFlows {
  private readonly ids: number[] = [];
  private readonly flows: Flow[] = [];
  private readonly garbled: boolean[] = [];
  private count = 0;

  /** A message has the ports of the first fragment that the receiver took. A copy that it dropped can only stand in for a garbled one. */
  add(ipId: number, flow: Flow, isTaken: boolean, isGarbled: boolean): void {
    const earlier = isTaken ? -1 : this.placeOf(ipId, flow.src, flow.dst);
    if (earlier >= 0 && (isGarbled || !this.garbled[earlier])) return;
    const at = this.count++ % RECENT_MESSAGES;
    this.ids[at] = ipId;
    this.flows[at] = flow;
    this.garbled[at] = isGarbled;
  }

  find({ ipId, src, dst }: FragmentName): Flow | undefined {
    const at = this.placeOf(ipId, src, dst);
    return at < 0 ? undefined : this.flows[at];
  }

  private placeOf(ipId: number, src: number, dst: number): number {
    for (let i = this.count - 1; i >= 0 && i >= this.count - RECENT_MESSAGES; i--) {
      const at = i % RECENT_MESSAGES;
      const flow = this.flows[at] as Flow;
      if (this.ids[at] === ipId && flow.src === src && flow.dst === dst) return at;
    }
    return -1;
  }
}

export class FlowTable {
  readonly all: Flow[] = [];
  private readonly buckets = new Map<number, Flow>();

  find(datagram: Datagram, afdx: boolean, known: KnownVl | undefined): Flow {
    const hash = flowHash(datagram);
    for (let flow = this.buckets.get(hash); flow; flow = flow.next) {
      if (flow.holds(datagram) && flow.known === known && flow.afdx === afdx) return flow;
    }
    if (this.all.length >= MAX_FLOWS) return new Flow(UNKNOWN, afdx, datagram, known, undefined);
    const flow = new Flow(this.all.length, afdx, datagram, known, this.buckets.get(hash));
    this.buckets.set(hash, flow);
    this.all.push(flow);
    return flow;
  }
}
