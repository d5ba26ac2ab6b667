import type { CaptureInterface, Recording } from '../../capture/interface.js';
import { type EndOptions, FrameEnds } from '../../capture/links/frame-ends.js';
import type { Bus } from '../../frame/addresses.js';
import { UNKNOWN } from '../../frame/datagram.js';
import { ETHERNET_LINK } from '../../frame/link-types.js';
import { FLOAT_ZERO } from '../../support/values.js';
import { type Span, Tally, widest } from '../tally.js';
import type { CaptureClock } from './clock.js';
import { CableBuses } from './partners.js';
import { Resolution } from './resolution.js';

// dumpcap takes packets from the kernel every 250 ms, and leaves the last lot behind when it stops. So one interface
// of a file may end or, in a ring of files, start that much before another, and the end that it states is later
// than its last packet: by 0.09 to 0.52 s, with version 4.0.
export const DUMPCAP_EDGE_US = 300_000;
const DUMPCAP_STATED_END_US = 1_000_000;

/** One interface of one file, with what its packets have shown. */
export class SeenInterface implements Span {
  /** That of its latest frame. */
  bus: Bus = 0;
  /** The buses of its AFDX frames, as a mask. */
  buses = 0;
  /** The same, for the earlier files of its series. */
  earlierBuses = 0;
  packets = 0;
  /** Its first and last packets, and what made up for the clock's steps at the last. */
  fromUs = Infinity;
  toUs = -Infinity;
  shiftUs = FLOAT_ZERO;
  /** The drops that its recorder placed before --from or after --to. */
  dropsOutside = 0;
  /** Packets whose AFDX is inside a wrapper that cannot be read, and the first such wrapper. */
  wrapped = 0;
  wrapper: string | undefined = undefined;
  /** The same interface in the first of some rotated files; itself, if no file came before. */
  first: SeenInterface = this;
  /** Kept on that first one: the interface in the latest file, and the times between files at which nobody was listening. */
  latest: SeenInterface = this;
  readonly pauses: (Span & { statedUs: number })[] = [];
  readonly cableBuses: CableBuses | undefined;

  constructor(
    readonly index: number,
    readonly declared: CaptureInterface,
    readonly ends: FrameEnds,
    public resolution: Resolution,
    /** Packets that the recorder marked with an error, and that do not read as AFDX. */
    readonly unreadable: Tally,
  ) {
    this.cableBuses = declared.bus === UNKNOWN ? CableBuses.of(declared) : undefined;
  }

  /** The drops that may have fallen between --from and --to. */
  get reportedDrops(): number {
    return Math.max(this.declared.totalDrops, this.declared.packetDrops - this.dropsOutside);
  }

  /** Its file has no more packets for it. */
  get hasEnded(): boolean {
    return this.declared.recording.closed && this.declared.packets === this.packets;
  }

  /** Takes some packets, of which the last was on this bus at this time. */
  count(packets: number, bus: Bus, timeUs: number): void {
    this.packets += packets;
    this.bus = bus;
    if (timeUs > this.toUs) this.toUs = timeUs;
  }

  /** Whether `next` starts after this one has ended, as in rotated files. */
  givesWayTo(next: SeenInterface): boolean {
    const [own, other] = [this.declared.recording, next.declared.recording];
    return own !== other && this.hasEnded && (this.toUs <= next.fromUs || other.previousFile === own.fileIndex);
  }
}

/** An interface over all its rotated files: when it was listening, and how coarse its timestamps are. */
export interface Listening extends Span {
  resolutionUs: number;
}

/** The interfaces of a capture, and when each was listening. */
export class Interfaces {
  readonly all: SeenInterface[] = [];
  /** False when reading stopped before the files did, so that the ends which they state were not reached. */
  complete = true;
  private readonly byDeclared = new Map<CaptureInterface, SeenInterface>();
  private readonly listening = new Map<SeenInterface, Listening>();
  /** The latest interface of each series that has had an AFDX frame. */
  readonly seriesEnds = new Set<SeenInterface>();
  /** The first packets of the recordings that are wired differently from those before them, with the pauses before those. */
  readonly rewirings: { atUs: number; statedUs: number }[] = [];
  readonly recordings = new Map<Recording, SeenInterface[]>();

  constructor(
    private readonly options: EndOptions,
    readonly clock: CaptureClock,
    private readonly window: Span | undefined,
    /** Those that the files have declared so far. */
    public declared: readonly CaptureInterface[] = [],
  ) {}

  /** The number of the latest wiring, and those of all. Most captures have only wiring 0. */
  get wiring(): number {
    return this.rewirings.length;
  }

  get wirings(): number[] {
    return [...this.rewirings.keys(), this.wiring];
  }

  /** The interfaces of the recordings that have one wiring. */
  wiredAs(wiring: number): SeenInterface[] {
    const [fromUs, toUs] = [this.rewirings[wiring - 1]?.atUs ?? -Infinity, this.rewirings[wiring]?.atUs ?? Infinity];
    const isInside = (us: number): boolean => us >= fromUs && us < toUs;
    return this.wiring === 0 ? this.all : this.all.filter((seen) => isInside(this.spanOf(seen).toUs));
  }

  of(declared: CaptureInterface): SeenInterface {
    const found = this.byDeclared.get(declared);
    if (found) return found;
    const siblings = this.recordings.get(declared.recording) ?? [];
    const ends = new FrameEnds(declared.declaresFcs, this.options);
    const resolution = siblings[0]?.resolution ?? new Resolution(declared.tickUs);
    const seen = new SeenInterface(this.all.length, declared, ends, resolution, new Tally(this.window));
    this.recordings.set(declared.recording, siblings);
    this.byDeclared.set(declared, seen);
    this.all.push(seen);
    siblings.push(seen);
    return seen;
  }

  /** Adds those that the files declare and that have had no packet. With no packet at all, their stated times have no place. */
  addSilent(): void {
    for (const declared of this.all.length > 0 ? this.declared : []) this.of(declared);
  }

  /** Works out when each was listening, over all its rotated files. */
  groupRotatedFiles(): void {
    this.addSilent();
    const groups = new Map<string, Listening>();
    for (const siblings of this.recordings.values()) {
      const first = Math.min(
        ...siblings.map((one) => this.recordings.get(one.first.declared.recording)?.[0]?.index ?? 0),
      );
      for (const seen of siblings) {
        const { recording, parent, identity, statedEndUs } = seen.declared;
        // A card that is found only by its packets was heard with the others, also in the files that have none of its own.
        const isFound = recording.findsInterfaces && recording.raggedUs === 0 && statedEndUs === undefined;
        const name = `${first} ${isFound ? (parent?.identity ?? '') : identity}`;
        const group = groups.get(name) ?? { fromUs: Infinity, toUs: -Infinity, resolutionUs: Infinity };
        // A file of one packet shows no resolution, and has that of the others.
        const known = [group.resolutionUs, seen.resolution.us].filter(Number.isFinite);
        Object.assign(
          group,
          widest([group, this.spanOf(seen)]),
          known.length > 0 && { resolutionUs: Math.max(...known) },
        );
        groups.set(name, group);
        this.listening.set(seen, group);
      }
    }
  }

  /** Call `groupRotatedFiles` first. */
  listeningOf(seen: SeenInterface): Listening {
    return this.listening.get(seen) as Listening;
  }

  /** When an interface was listening in its own file: as that states, or else from the file's first packet to its last. */
  spanOf(seen: SeenInterface): Span {
    const { byDumpcap, raggedUs } = seen.declared.recording;
    const file = this.fileSpanOf(seen);
    const edgeUs = byDumpcap ? DUMPCAP_EDGE_US : raggedUs;
    const endUs = this.complete ? this.stated(seen, 'end') : undefined;
    let fromUs = (this.stated(seen, 'start') ?? file.fromUs) + edgeUs;
    let toUs = file.toUs - edgeUs;
    if (endUs !== undefined) toUs = byDumpcap ? Math.max(toUs, endUs - DUMPCAP_STATED_END_US) : endUs;
    // dumpcap's margins are for packets that it left unwritten, and an interface with no packet had none.
    if (seen.packets === 0 && byDumpcap)
      [fromUs, toUs] = [file.fromUs < Infinity ? file.fromUs : fromUs, Math.max(toUs, file.toUs)];
    return { fromUs: Math.min(fromUs, seen.fromUs), toUs: Math.max(toUs, seen.toUs) };
  }

  /** The same, between --from and --to. */
  reportedSpanOf(seen: SeenInterface): Span {
    const span = this.spanOf(seen);
    const { fromUs, toUs } = this.window ?? span;
    return { fromUs: Math.max(fromUs, span.fromUs), toUs: Math.min(toUs, span.toUs) };
  }

  /** What made up for the clock's steps at the end of an interface's file. One that had gone quiet did not see them all. */
  lastShiftOf({ declared }: SeenInterface): number {
    return Math.max(0, ...(this.recordings.get(declared.recording) ?? []).map(({ shiftUs }) => shiftUs));
  }

  /** The time of the first packet in the files that these interfaces' series start in. */
  firstPacketUs(interfaces: readonly SeenInterface[]): number {
    const edges = interfaces.map(({ declared: { recording } }) =>
      recording.byDumpcap ? DUMPCAP_EDGE_US : recording.raggedUs,
    );
    return widest(interfaces.map(({ first }) => this.fileSpanOf(first))).fromUs + Math.max(0, ...edges);
  }

  /** The interfaces that show a bus to have been tapped, apart from those that are `taken`. */
  on(bus: Bus, wiring: number, taken: readonly SeenInterface[] = []): SeenInterface[] {
    const all = this.wiredAs(wiring);
    const sure = all.filter(
      ({ buses, declared, first }) =>
        (buses & (1 << bus) || declared.bus === bus) && !taken.some((one) => one.first === first),
    );
    if (sure.length > 0) return sure;
    // No interface shows this bus. One with no packet at all is taken to be it, since it was captured for a reason.
    return all.filter(
      ({ declared, first }) =>
        declared.packets === 0 &&
        first.declared === declared &&
        !declared.carriesTunnels &&
        !declared.messagesOnly &&
        declared.bus === UNKNOWN &&
        declared.linkType === ETHERNET_LINK,
    );
  }

  /** From the first packet of its file to the last. */
  fileSpanOf({ declared }: SeenInterface): Span {
    return widest(this.recordings.get(declared.recording) ?? []);
  }

  /** When its file says that capturing began or ended. */
  stated(seen: SeenInterface, edge: 'start' | 'end'): number | undefined {
    const { statedStartUs, statedEndUs, recording } = seen.declared.parent ?? seen.declared;
    const us = edge === 'start' ? (statedStartUs ?? recording.startUs) : statedEndUs;
    return us === undefined
      ? undefined
      : us - this.clock.originUs + (edge === 'end' ? this.lastShiftOf(seen) : recording.shiftUs);
  }
}
