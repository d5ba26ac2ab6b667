import { usesBus } from '../../config/model.js';
import { Pipeline } from '../../end-system/pipeline.js';
import { endSystemOf, isUnicast, otherBus, type Bus } from '../../frame/addresses.js';
import { UNKNOWN } from '../../frame/datagram.js';
import type { KnownVl } from './config-index.js';
import type { Flow } from './flows.js';
import { arePartners } from './partners.js';
import type { Source } from './sources.js';

/** One bus of a tapped VL. */
export class TappedBus {
  /** The interface that it comes on. Later ones are later files from the same card. */
  readonly sources: Source[] = [];
  source: Source | undefined = undefined;
  /** Its latest frame, for telling a repeat. */
  sn = UNKNOWN;
  digest = 0;
  timeUs = NaN;
  mirrored = false;

  /** From the configuration: whether the VL belongs on this bus, and its LMax. */
  configured = false;
  lmax = 0;
  /** The latest source address that was one of the VL's senders. */
  private trustedSrc: number | undefined = undefined;

  constructor(
    readonly tappedVl: TappedVl,
    private readonly bus: Bus,
  ) {
    this.describe(tappedVl.known);
  }

  describe(known: KnownVl | undefined): void {
    this.configured = known !== undefined && usesBus(known.vl, this.bus);
    this.lmax = known?.lmax ?? 0;
    this.trustedSrc = undefined;
  }

  /** Whether an address is of an end system that no port of the VL names. */
  isForeign(src: number): boolean {
    if (src === this.trustedSrc) return false;
    const senders = this.tappedVl.known?.senders;
    if (senders && !(isUnicast(src) && senders.includes(endSystemOf(src)))) return true;
    this.trustedSrc = src;
    return false;
  }
}

/** One VL as one tap shows it: a tap is a place where the buses were captured. `index` counts from 0. */
export class TappedVl {
  pipeline: Pipeline;
  /** Bus A and bus B. */
  readonly sides: readonly [TappedBus, TappedBus];
  /** Its frames go through the pipeline. */
  receives = false;
  /** Its recorder kept messages and not frames, so it has no buses and no sequence. */
  messagesOnly = false;
  /** The buses that its VL came on before the time that is looked at, as a mask. */
  earlierBuses = 0;
  /** Its first frame. */
  opening: { timeUs: number; number: number } | undefined = undefined;
  lastFlow: Flow | undefined = undefined;

  constructor(
    readonly index: number,
    readonly vl: number,
    public known: KnownVl | undefined,
    readonly taps: Taps,
  ) {
    this.sides = [new TappedBus(this, 0), new TappedBus(this, 1)];
    this.pipeline = new Pipeline(known?.vl, false);
  }

  /** Takes up another configuration. The receiver keeps its place in the SNs, unless its settings have changed. */
  describe(known: KnownVl | undefined): void {
    const settings = ({ vl }: Partial<KnownVl> = {}): string =>
      [
        vl?.buses ?? 'AB',
        vl?.integrity ?? true,
        vl?.redundancy ?? true,
        vl?.skewMaxMs,
        vl?.fragmentation === false,
      ].join();
    if (settings(known) !== settings(this.known)) this.pipeline = new Pipeline(known?.vl, false);
    this.known = this.taps.known = known;
    for (const side of this.sides) side.describe(known);
  }

  get sources(): Source[] {
    return [...new Set(this.sides.flatMap((side) => side.sources))];
  }

  /** Its interfaces, for a VL that has several taps. */
  get tapName(): string | undefined {
    if (this.taps.tappedVls.length < 2) return undefined;
    return [...new Set(this.sides.flatMap(({ sources }) => sources[0]?.described.label ?? []))].join(' + ');
  }

  /** How far the time between two of its frames may be wrong. */
  get resolutionUs(): number {
    return Math.max(...this.sources.map(({ resolution }) => resolution.us));
  }
}

/** Past this many taps of one VL, further interfaces share the last. */
const MOST_TAPS = 15;

/** The tapped VLs of one VL. Most have one. The same VL and bus on several interfaces at once is several taps. */
export class Taps {
  readonly tappedVls: TappedVl[] = [];
  /** For each SN and bus: the latest message, and as a mask the tapped VLs that have delivered it. */
  private delivered: Int32Array | undefined = undefined;

  constructor(
    private readonly vl: number,
    public known: KnownVl | undefined,
    private readonly allTappedVls: TappedVl[],
  ) {}

  tappedVlFor(source: Source, bus: Bus): TappedVl {
    const tappedVl =
      this.tappedVls.find(({ sides }) => sides[bus].source === source) ??
      this.continuedBy(source, bus) ??
      this.awaiting(source, bus) ??
      this.addTappedVl();
    const side = tappedVl.sides[bus];
    if (!side.sources.includes(source)) side.sources.push(source);
    side.source = source;
    tappedVl.messagesOnly ||= source.described.messagesOnly;
    return tappedVl;
  }

  /** False when another tap has already delivered this message, which must count once. */
  isNew(tappedVl: TappedVl, bus: Bus, sn: number, digest: number): boolean {
    const own = 1 << this.tappedVls.indexOf(tappedVl);
    if (sn === UNKNOWN) return own === 1;
    const delivered = (this.delivered ??= new Int32Array(1024));
    const at = 4 * sn + (this.known?.vl.redundancy === false ? 2 * bus : 0);
    const others = delivered[at + 1] ?? 0;
    const known = delivered[at] === digest && others !== 0 && !(others & own);
    delivered[at] = digest;
    delivered[at + 1] = known ? others | own : own;
    return !known;
  }

  /** The tapped VL whose interface has ended, and which this one carries on. */
  private continuedBy(source: Source, bus: Bus): TappedVl | undefined {
    const ended = this.tappedVls.filter(({ sides }) => sides[bus].source?.givesWayTo(source));
    const sameCard = ended.find(({ sides }) => sides[bus].source?.described.identity === source.described.identity);
    // Files with as many interfaces have them in the same order.
    const tappedVl =
      sameCard ?? ended.find(({ sides }) => sides[bus].source?.described.siblings !== source.described.siblings);
    const earlier = tappedVl?.sides[bus].source;
    if (earlier) source.series = earlier.series;
    return tappedVl;
  }

  /** The tapped VL that has this interface's partner on the other bus, and nothing yet on this one. */
  private awaiting(source: Source, bus: Bus): TappedVl | undefined {
    const other = otherBus(bus);
    const free = this.tappedVls.filter(({ sides }) => !sides[bus].source);
    return (
      free.find(({ sides }) => sides[other].source === source) ??
      free.find(({ sides }) => {
        const waiting = sides[other].source;
        if (!waiting) return false;
        const [a, b] = bus === 0 ? [source, waiting] : [waiting, source];
        return arePartners(a.described, b.described, a.givesWayTo(b) || b.givesWayTo(a));
      })
    );
  }

  private addTappedVl(): TappedVl {
    const last = this.tappedVls[MOST_TAPS - 1];
    if (last) return last;
    const tappedVl = new TappedVl(this.allTappedVls.length, this.vl, this.known, this);
    this.tappedVls.push(tappedVl);
    this.allTappedVls.push(tappedVl);
    return tappedVl;
  }
}
