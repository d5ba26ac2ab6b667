import { Pipeline } from '../../end-system/pipeline.js';
import { SnPlace } from '../../end-system/redundancy.js';
import { BOTH_BUSES, type Bus, otherBus } from '../../frame/addresses.js';
import { UNKNOWN } from '../../frame/datagram.js';
import type { SentListener } from '../sequence/copy.js';
import { FrameLog, Logged, type LogStore } from '../sequence/frame-log.js';
import { VlSequence } from '../sequence/vl-sequence.js';
import type { Span } from '../tally.js';
import type { KnownVl } from './config-index.js';
import { type Flow, FragmentFlows, type FragmentName } from './flows.js';
import type { SeenInterface } from './interfaces.js';

/** Follows one VL at one tap. It is given frames many at a time, and so somewhat after they came. */
export interface VlObserver extends Partial<SentListener> {
  /** The frames as the buses carried them: both copies, repeats and all. */
  carried?(log: FrameLog): void;
}

/** One bus of a tapped VL. */
export class TappedBus {
  /** The interface that it comes on. In rotated files, that is the latest file's, and `interfaces` has the first file's. */
  current: SeenInterface | undefined = undefined;
  interfaces: readonly SeenInterface[] = [];
  /** Its latest frame, for telling a mirror port's repeat. */
  sn = UNKNOWN;
  digest = 0;
  timeUs = NaN;
  mirrored = false;

  note(sn: number, digest: number, timeUs: number, mirrored: boolean): void {
    this.sn = sn;
    this.digest = digest;
    this.timeUs = timeUs;
    this.mirrored = mirrored;
  }
}

/** A receiver at one tap. */
export class Receiver {
  readonly pipeline: Pipeline;
  /** For each SN and bus, which of the VL's messages with that SN it delivered last. */
  delivered: Int32Array | undefined = undefined;

  constructor(
    private readonly known: KnownVl | undefined,
    /** Shared by the VL's taps. For each SN and bus: the digest of the latest message, and how many have had that SN. */
    private readonly shared: { messages?: Int32Array },
    private readonly isFirstTap: boolean,
  ) {
    this.pipeline = new Pipeline(known?.vl, false);
  }

  /** False when another tap has already delivered this message, which must count once. */
  isNew(bus: number, sn: number, digest: number): boolean {
    if (sn === UNKNOWN) return this.isFirstTap;
    const messages = (this.shared.messages ??= new Int32Array(1024));
    const delivered = (this.delivered ??= new Int32Array(512));
    const at = 2 * sn + (this.known?.vl.redundancy === false ? bus : 0);
    const count = messages[2 * at + 1] ?? 0;
    const isNew = messages[2 * at] !== digest || count === delivered[at];
    messages[2 * at] = digest;
    messages[2 * at + 1] = delivered[at] = count + Number(isNew);
    return isNew;
  }
}

export class TapPlace extends SnPlace {
  /** The epoch of the capture's clock for which it holds; UNKNOWN while no frame may take the short way. */
  epoch = UNKNOWN;
}

const BOARDS_PLACE = new TapPlace();

/** What the taps of one VL share. */
export interface TapGroup {
  readonly tappedVls: readonly TappedVl[];
  /** The recordings that they are in, and whether the VL is in those of another wiring too. */
  readonly wiring: number;
  isRewired: boolean;
  /** For their receivers, and for those that act as a board. */
  readonly received: object;
  readonly delivered: object;
  known: KnownVl | undefined;
  /** The tap that delivered the latest message. */
  delivering: TappedVl | undefined;
}

/** One VL as one tap shows it: a tap is a place where the buses were captured. */
export class TappedVl {
  /** Bus A and bus B. */
  readonly sides = [new TappedBus(), new TappedBus()] as const;
  /** One that takes every frame which can be read, and, if an observer needs it, one that first drops what a board would drop. */
  receiver: Receiver;
  board: Receiver | undefined = undefined;
  readonly sequence: VlSequence;
  readonly log: FrameLog;
  /** Where both receivers are in the SNs. The frames of the log from `skippedFrom` on have moved only this. */
  readonly place = new TapPlace();
  private skippedFrom = 0;
  /** Its recorder kept messages and not frames, so it has no buses and no sequence. */
  messagesOnly = false;
  /** The id in the source MAC of its first frame. */
  sender = UNKNOWN;
  /** How often it has been captured again after a pause, and when that last was. */
  resumptions = 0;
  private resumedUs = -Infinity;
  private fragmentFlows: (FragmentFlows | undefined)[] | undefined = undefined;
  private observers: readonly VlObserver[] = [];

  constructor(
    readonly vl: number,
    public known: KnownVl | undefined,
    readonly taps: TapGroup,
    window: Span | undefined,
    store: LogStore,
  ) {
    this.log = new FrameLog(store);
    this.skippedFrom = this.log.end;
    this.receiver = new Receiver(known, taps.received, taps.tappedVls.length === 0);
    this.sequence = new VlSequence(known, window);
  }

  get isFirstTap(): boolean {
    return this === this.taps.tappedVls[0];
  }

  get interfaces(): SeenInterface[] {
    return [...new Set(this.sides.flatMap((side) => side.interfaces))];
  }

  /** Its interfaces, for a VL that has several taps. */
  get tapName(): string | undefined {
    if (this.taps.tappedVls.length < 2 && !this.taps.isRewired) return undefined;
    return [...new Set(this.sides.flatMap(({ interfaces }) => interfaces[0]?.declared.label ?? []))].join(' + ');
  }

  attach(observer: VlObserver): void {
    // `push` would reserve room for 16 more, for each of thousands of VLs.
    const { audit } = this.sequence;
    this.observers = this.observers.concat(observer);
    if (observer.sent) audit.listeners = audit.listeners.concat(observer as SentListener);
  }

  /** With no redundancy management, each bus has its own messages. */
  fragmentFlowsOn(bus: Bus): FragmentFlows {
    return ((this.fragmentFlows ??= [])[this.known?.vl.redundancy === false ? bus : 0] ??= new FragmentFlows());
  }

  /** The flow of a later fragment. Where its first fragment did not come, as at a capture's start, another bus or tap may have had it. */
  flowOfFragment(frame: FragmentName, bus: Bus): Flow | undefined {
    let flow = this.fragmentFlowsOn(bus).find(frame);
    if (!flow)
      for (const other of this.taps.tappedVls)
        for (const flows of other.fragmentFlows ?? []) flow ??= flows?.find(frame);
    return flow;
  }

  startBoard(): Receiver {
    return (this.board ??= new Receiver(this.known, this.taps.delivered, this.isFirstTap));
  }

  /** Gives the logged frames to the sequence and the observers. */
  flush(): void {
    const { log, observers } = this;
    if (log.end === log.start) return;
    this.catchUp();
    for (const observer of observers) observer.carried?.(log);
    if (observers.length > 0 && !this.messagesOnly) this.sequence.take(log);
    log.clear();
    this.skippedFrom = log.end;
  }

  /** Brings the receivers and the buses' latest frames up to date with the frames that moved only `place`. */
  catchUp(): void {
    const { log, skippedFrom, place, sides } = this;
    if (skippedFrom === log.end) return;
    this.skippedFrom = log.end;
    this.receiver.pipeline.restorePlace(place);
    this.board?.pipeline.restorePlace(place);
    for (let i = log.end - 1, buses = 0; i >= skippedFrom && buses !== BOTH_BUSES; i--) {
      const bus = (log.marks(i) & Logged.onB) as Bus;
      if (!(buses & (1 << bus))) sides[bus].note(log.sn(i), log.digest(i), log.timeUs(i), false);
      buses |= 1 << bus;
    }
    if ((sides[0].current ?? sides[1].current)?.declared.isAlone) return;
    // Another tap may yet turn up with the same messages.
    for (let i = skippedFrom; i < log.end; i++) {
      if (!(log.marks(i) & Logged.message)) continue;
      const bus = log.marks(i) & Logged.onB;
      this.receiver.isNew(bus, log.sn(i), log.digest(i));
      this.board?.isNew(bus, log.sn(i), log.digest(i));
    }
  }

  /** After a frame that took the long way and was logged: lets those that simply follow it take the short one, if they may. */
  savePlace(bus: Bus, epoch: number): void {
    const { place, log, sides, board } = this;
    this.skippedFrom = log.end;
    const resolutionUs = sides[otherBus(bus)].current?.resolution.us ?? log.resolutionUs;
    // A coarse clock is still being measured, and several taps' messages must be compared.
    const mayFollow = log.resolutionUs <= 1 && resolutionUs === log.resolutionUs && this.taps.tappedVls.length === 1;
    this.place.epoch = mayFollow ? epoch : UNKNOWN;
    this.receiver.pipeline.savePlace(place, bus);
    if (!board) return;
    board.pipeline.savePlace(BOARDS_PLACE, bus);
    const { snOnA, snOnB, lastSn, deliveredUs } = BOARDS_PLACE;
    if (
      snOnA !== place.snOnA ||
      snOnB !== place.snOnB ||
      lastSn !== place.lastSn ||
      (place.skewMaxUs >= 0 && deliveredUs !== place.deliveredUs)
    )
      this.place.epoch = UNKNOWN;
  }

  /** Takes up another configuration. The receivers keep their place in the SNs, unless their settings have changed. */
  describe(known: KnownVl | undefined): void {
    const settings = ({ vl }: Partial<KnownVl> = {}): string =>
      [
        vl?.buses ?? 'AB',
        vl?.integrity ?? true,
        vl?.redundancy ?? true,
        vl?.skewMaxMs,
        vl?.fragmentation === false,
      ].join();
    if (settings(known) !== settings(this.known))
      [this.receiver, this.board] = [new Receiver(known, this.taps.received, this.isFirstTap), undefined];
    this.known = this.taps.known = known;
  }

  /** From now on, this interface brings one of its buses. */
  connect(bus: Bus, seen: SeenInterface): void {
    const side = this.sides[bus];
    const all = seen.first.pauses;
    const sinceUs = side.current?.fromUs ?? -Infinity;
    const pauses = all.slice(all.findLastIndex(({ fromUs }) => fromUs < sinceUs) + 1);
    this.catchUp();
    this.place.epoch = UNKNOWN;
    if (side.current?.first !== seen.first) side.interfaces = side.interfaces.concat(seen);
    side.current = seen;
    this.messagesOnly ||= seen.declared.messagesOnly;
    if (pauses.length === 0) return;
    this.flush();
    this.sequence.resume(bus, pauses, seen.fromUs);
    for (const receiver of [this.receiver, this.board]) receiver?.pipeline.forgetBus(bus);
    // If the other bus has come back since this one paused, it is one pause, and the two buses' next frames can be compared.
    if (pauses.every(({ fromUs }) => fromUs < this.resumedUs)) return;
    this.resumptions++;
    this.resumedUs = seen.fromUs;
  }
}
