import { flowHash } from '../../../core/analysis/pipeline/flows.js';
import { type Datagram, UNKNOWN } from '../../../core/frame/datagram.js';
import type { Entry } from '../../../core/listing/entry.js';
import { Snippet } from './bytes.js';

const CACHE_SIZE = 0x8000;

/** The text that every record of one flow and bus shares: that before its SN, and that before its size. */
class FlowText {
  readonly beforeSn: Snippet;
  readonly beforeSize: Snippet;
  readonly length: number;
  private readonly vl: number;
  private readonly bus: number;
  private readonly protocol: number;
  private readonly src: number;
  private readonly dst: number;
  private readonly srcPort: number;
  private readonly dstPort: number;
  private readonly echoType: number;

  constructor(
    datagram: Datagram,
    private readonly port: Entry['port'],
    [beforeSn, beforeSize]: [string, string],
  ) {
    ({ vl: this.vl, bus: this.bus, protocol: this.protocol, src: this.src, dst: this.dst } = datagram);
    ({ srcPort: this.srcPort, dstPort: this.dstPort, echoType: this.echoType } = datagram);
    this.beforeSn = new Snippet(beforeSn);
    this.beforeSize = new Snippet(beforeSize);
    this.length = this.beforeSn.length + this.beforeSize.length;
  }

  fits(datagram: Datagram, port: Entry['port']): boolean {
    return (
      this.vl === datagram.vl &&
      this.bus === datagram.bus &&
      this.src === datagram.src &&
      this.dst === datagram.dst &&
      this.echoType === datagram.echoType &&
      (this.echoType !== UNKNOWN || (this.srcPort === datagram.srcPort && this.dstPort === datagram.dstPort)) &&
      this.protocol === datagram.protocol &&
      this.port === port
    );
  }
}

/** Keeps that text for the flows that were seen lately. */
export class FlowTexts {
  private readonly cache = new Array<FlowText | undefined>(CACHE_SIZE).fill(undefined);

  constructor(private readonly textsOf: (entry: Entry) => [string, string]) {}

  /** Each flow has two places, so that two whose hashes collide do not evict each other. */
  of(entry: Entry): FlowText {
    const { cache } = this;
    const { datagram, port } = entry;
    const at = ((flowHash(datagram) << 2) + ((datagram.bus & 1) << 1)) & (CACHE_SIZE - 1);
    const first = cache[at];
    if (first?.fits(datagram, port)) return first;
    const second = cache[at + 1];
    if (second?.fits(datagram, port)) return second;
    cache[at + 1] = first;
    return (cache[at] = new FlowText(datagram, port, this.textsOf(entry)));
  }
}
