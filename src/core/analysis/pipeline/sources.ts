import type { CaptureInterface, Recording } from '../../capture/interface.js';
import { type EndOptions, FrameEnds } from '../../capture/links/frame-ends.js';
import { unixUs } from '../../capture/packet.js';
import type { Bus } from '../../frame/addresses.js';
import { UNKNOWN } from '../../frame/datagram.js';
import { ETHERNET_LINK } from '../../frame/link-types.js';
import { Tally } from '../tally.js';
import { Cable } from './partners.js';
import { Resolution } from './resolution.js';
import type { TimeWindow } from './window.js';

// dumpcap takes packets from the kernel every 250 ms, and leaves the last lot behind when it stops. So one interface
// of a file may end or, in a ring of files, start that much before another, and the end that it states is later
// than its last packet: by 0.09 to 0.52 s, with version 4.0.
const DUMPCAP_EDGE_US = 300_000;
const DUMPCAP_STATED_END_US = 1_000_000;

/** A stretch of the dissector's time. */
export interface Window {
  fromUs: number;
  toUs: number;
}

export function widest(windows: readonly Window[]): Window {
  return windows.reduce(
    (all, { fromUs, toUs }) => ({ fromUs: Math.min(all.fromUs, fromUs), toUs: Math.max(all.toUs, toUs) }),
    { fromUs: Infinity, toUs: -Infinity },
  );
}

/** One capture interface, with what its packets have shown. */
export class Source implements Window {
  /** That of its latest frame. */
  bus: Bus = 0;
  /** The buses of its AFDX frames, as a mask. */
  buses = 0;
  packets = 0;
  /** Its first and last packets. */
  fromUs = Infinity;
  toUs = -Infinity;
  /** Packets that the recorder marked with an error, and that do not read as AFDX. */
  readonly unreadable = new Tally();
  /** Packets whose AFDX is inside a wrapper that cannot be read, and the first such wrapper. */
  wrapped = 0;
  wrapper: string | undefined = undefined;
  /** Packets that lay outside the time that was asked for. */
  passedOver = 0;
  /** The first of a series of files from one card, if this is a later one. */
  series: Source = this;
  readonly cable: Cable | undefined;

  constructor(
    readonly index: number,
    readonly described: CaptureInterface,
    readonly ends: FrameEnds,
    readonly resolution: Resolution,
  ) {
    this.cable = described.bus === UNKNOWN ? Cable.of(described) : undefined;
  }

  /** Whether `next` starts where this one ends, as the files of a rotating capture do. */
  givesWayTo(next: Source): boolean {
    const { recording, packets } = this.described;
    return (
      recording !== next.described.recording &&
      recording.closed &&
      packets === this.packets + this.passedOver &&
      this.toUs <= next.fromUs
    );
  }
}

/** The interfaces of a capture, and when each was listening. */
export class Sources {
  readonly all: Source[] = [];
  /** The Unix microseconds at which the dissector's time is 0. */
  originUs = 0;
  /** False when reading stopped before the files did, so that the ends which they state were not reached. */
  complete = true;
  private readonly byInterface = new Map<CaptureInterface, Source>();
  private readonly cards = new Map<Source, Source[]>();
  private readonly recordings = new Map<Recording, { resolution: Resolution; sources: Source[] }>();

  constructor(
    private readonly options: EndOptions,
    private readonly chosen?: TimeWindow,
  ) {}

  of(described: CaptureInterface): Source {
    const found = this.byInterface.get(described);
    if (found) return found;
    const shared = this.recordings.get(described.recording) ?? {
      resolution: new Resolution(described.tickUs),
      sources: [],
    };
    this.recordings.set(described.recording, shared);
    const source = new Source(
      this.all.length,
      described,
      new FrameEnds(described.declaresFcs, this.options),
      shared.resolution,
    );
    this.byInterface.set(described, source);
    this.all.push(source);
    shared.sources.push(source);
    return source;
  }

  /** Adds the interfaces that the files declare and that have had no packet, and sees which are one card. */
  takeStock(): void {
    for (const described of this.all[0]?.described.peers ?? []) this.of(described);
    const byName = new Map<string, Source[]>();
    for (const { sources } of this.recordings.values()) {
      const first = Math.min(
        ...sources.map(({ series }) => this.recordings.get(series.described.recording)?.sources[0]?.index ?? 0),
      );
      for (const source of sources) {
        const name = `${first} ${source.described.identity}`;
        const card = byName.get(name) ?? [];
        card.push(source);
        byName.set(name, card);
        this.cards.set(source, card);
      }
    }
  }

  /** The interface in each file of a rotating capture. It was listening in those too where it had no frame of a VL. */
  cardOf(source: Source): readonly Source[] {
    return this.cards.get(source) ?? [source];
  }

  /** When an interface was listening: as its file states, or else from the file's first packet to its last. */
  windowOf(source: Source): Window {
    const { recording, statedStartUs, statedEndUs } = source.described.parent ?? source.described;
    const sources = this.recordings.get(recording)?.sources ?? [];
    const file = widest(sources);
    // An interface that had gone quiet did not see the clock step, but its stated end is after the step too.
    const shiftUs = Math.max(...sources.map(({ described }) => described.shiftUs));
    const [edgeUs, earlyUs] = recording.byDumpcap ? [DUMPCAP_EDGE_US, DUMPCAP_STATED_END_US] : [recording.raggedUs, 0];
    let fromUs = statedStartUs === undefined ? file.fromUs + edgeUs : statedStartUs - this.originUs + edgeUs;
    let toUs = file.toUs - edgeUs;
    if (statedEndUs !== undefined && this.complete) {
      const statedUs = statedEndUs - this.originUs + shiftUs;
      toUs = recording.byDumpcap ? Math.max(toUs, statedUs - earlyUs) : statedUs;
    }
    // dumpcap's margins are for packets that it left unwritten, and an interface with no packet had none.
    if (source.packets === 0 && recording.byDumpcap) [fromUs, toUs] = [file.fromUs, Math.max(toUs, file.toUs)];
    return this.withinChosen({ fromUs: Math.min(fromUs, source.fromUs), toUs: Math.max(toUs, source.toUs) }, recording);
  }

  /** A recorder that was running on both sides of --from or --to was listening right up to it, and is judged no further. */
  private withinChosen(window: Window, { precedesWindow, outlastsWindow, byDumpcap }: Recording): Window {
    const first = this.chosen?.first;
    if (!this.chosen || !first) return window;
    const offsetUs = unixUs(first) + first.shiftUs - this.originUs;
    const [fromUs, toUs] = [this.chosen.fromUs + offsetUs, this.chosen.toUs + offsetUs];
    return {
      fromUs: precedesWindow ? fromUs : Math.max(fromUs, window.fromUs),
      // Whether dumpcap's last packets were left behind within the window is not known.
      toUs: outlastsWindow && !byDumpcap ? toUs : Math.min(toUs, window.toUs),
    };
  }

  /** When the last interface stopped listening. */
  get listenedUntilUs(): number {
    return Math.max(0, widest(this.all.map((source) => this.windowOf(source))).toUs);
  }

  /** The time of the first packet in the files that these interfaces are in. */
  firstPacketUs(sources: readonly Source[]): number {
    const recordings = sources.map(({ described }) => described.recording);
    // A window that opens in a silence opens all the same.
    if (recordings.some(({ precedesWindow }) => precedesWindow)) return 0;
    const { fromUs } = widest(recordings.flatMap((recording) => this.recordings.get(recording)?.sources ?? []));
    return (
      fromUs + Math.max(0, ...recordings.map(({ byDumpcap, raggedUs }) => (byDumpcap ? DUMPCAP_EDGE_US : raggedUs)))
    );
  }

  /** The interfaces that show a bus to have been tapped, apart from those that are `taken`. */
  interfacesOn(bus: Bus, taken: readonly Source[] = []): Source[] {
    const sure = this.all.filter(
      (source) => (source.buses & (1 << bus) || source.described.bus === bus) && !taken.includes(source),
    );
    if (sure.length > 0) return sure;
    // No interface shows this bus. One with no packet at all is taken to be it, since it was captured for a reason.
    return this.all.filter(
      ({ described }) =>
        described.packets === 0 &&
        !described.carriesTunnels &&
        !described.messagesOnly &&
        described.bus === UNKNOWN &&
        described.linkType === ETHERNET_LINK,
    );
  }
}
