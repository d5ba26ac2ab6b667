import type { Packet } from '../../capture/packet.js';
import { type Datagram, UNKNOWN } from '../../frame/datagram.js';
import { Flaw } from '../../frame/problems.js';
import { FLOAT_ZERO } from '../../support/values.js';
import { MIRROR_US } from '../limits.js';
import { isSameFrame } from '../sequence/copy.js';
import { EPOCHS_A_PAUSE, Logged } from '../sequence/frame-log.js';
import { type DecodedHeader, GARBLED, Work } from './headers.js';
import type { Counts, Observer, SeenFrame } from './observer.js';
import type { Scope } from './scope.js';
import type { Receiver, TappedBus, TappedVl } from './tapped-vl.js';

/**
 * Takes each packet on from its header, and is what observers are shown as the `SeenFrame`:
 *
 *     a mirror port's repeat? ─> its VL's receivers ─> its VL's log ─> the observers that want it
 */
export class Reception implements SeenFrame {
  header!: DecodedHeader;
  timeUs = FLOAT_ZERO;
  epoch = 0;
  flaws = 0;
  tapMessage: Datagram | undefined = undefined;
  delivered: Datagram | undefined = undefined;
  readonly counts: Counts = { packets: 0, others: 0, deduped: 0, lastUs: -Infinity };
  /** An observer has ended the reading, or nobody needs what comes after --to. */
  isDone = false;
  /** What the observers have asked for. */
  followsVls = false;
  delivers = false;
  /** For a live board: a further test of what is reported. */
  narrow: ((seen: SeenFrame) => boolean) | undefined = undefined;
  /** The bits of `Logged`. */
  private marks = 0;

  constructor(
    private readonly scope: Scope,
    private readonly dedupe: boolean,
  ) {}

  get packet(): Packet {
    return this.header.packet;
  }

  get isReported(): boolean {
    return (this.marks & Logged.reported) !== 0;
  }

  get deliveredFlaws(): number {
    const { delivered, header } = this;
    return (delivered?.flaws ?? 0) | overPortSize(delivered, header) | (header.flaws & Flaw.overLmax);
  }

  /** Takes the `reported` bit off a header's marks outside the window. */
  get reportedMask(): number {
    return this.scope.isInside ? -1 : ~Logged.reported;
  }

  count(packets: number, lastUs: number): void {
    this.counts.packets += packets;
    if (lastUs > this.counts.lastUs) this.counts.lastUs = lastUs;
  }

  take(header: DecodedHeader, digest: number): void {
    const { tappedVl, frame, bus } = header;
    const { counts, scope } = this;
    const counted = scope.isInside ? header.counted : 0;
    this.isDone ||= scope.isPast && !this.followsVls;
    if (header.isLeftOut) return;
    this.begin(header, undefined);
    if (tappedVl) {
      tappedVl.catchUp();
      const side = tappedVl.sides[bus];
      side.note(frame.sn, digest, this.timeUs, isSameFrame(side, { sn: frame.sn, digest }) && this.isMirrored(side));
      if (side.mirrored) this.marks |= Logged.mirrored;
      if (side.mirrored && this.dedupe) {
        counts.deduped += counted;
        return;
      }
      this.receive(tappedVl, digest);
    } else counts.others += counted;
    counts.packets += counted;
    if (this.narrow?.(this) === false) this.marks &= ~Logged.reported;
    if (tappedVl) {
      const { log } = tappedVl;
      const epoch = this.epoch + EPOCHS_A_PAUSE * tappedVl.resumptions;
      if (log.isFull || epoch !== log.epoch || this.resolutionUs !== log.resolutionUs) tappedVl.flush();
      log.epoch = epoch;
      log.resolutionUs = this.resolutionUs;
      this.log(tappedVl, digest);
      tappedVl.savePlace(bus, this.epoch);
    }
    this.show();
  }

  /** For a frame that `SnPlace.choosePlainly` has decided, and that is a fragment or is wanted by an observer. True ends the reading. */
  takeOrdinary(header: DecodedHeader, digest: number, isDelivered: boolean): boolean {
    this.begin(header, isDelivered ? header.frame : undefined);
    if (header.work === Work.fragment) this.takeFragment(header.tappedVl as TappedVl, digest, isDelivered);
    this.show();
    return this.isDone;
  }

  private takeFragment(tappedVl: TappedVl, digest: number, isDelivered: boolean): void {
    const { header, timeUs } = this;
    const { pipeline } = tappedVl.receiver;
    if (isDelivered) {
      this.tapMessage = pipeline.acceptFragment(header.frame, header.bus, timeUs);
      this.delivered = tappedVl.board?.pipeline.acceptFragment(header.frame, header.bus, timeUs);
      this.flaws |= pipeline.flaws | overPortSize(this.tapMessage, header);
    }
    this.noteFirstFragment(tappedVl, isDelivered);
    this.marks |= this.tapMessage !== undefined ? Logged.message : isDelivered ? 0 : Logged.duplicate;
    this.log(tappedVl, digest);
  }

  private noteFirstFragment(tappedVl: TappedVl, isTaken: boolean): void {
    const { frame, flow, bus } = this.header;
    if (!frame.isFragment || frame.srcPort === UNKNOWN || !flow) return;
    tappedVl.fragmentFlowsOn(bus).add(frame.ipId, flow, isTaken, (frame.flaws & GARBLED) !== 0);
  }

  private get resolutionUs(): number {
    return this.packet.timed ? this.header.seen.resolution.us : Infinity;
  }

  private begin(header: DecodedHeader, message: Datagram | undefined): void {
    this.header = header;
    this.marks = header.marks & this.reportedMask;
    this.flaws = header.flaws;
    this.tapMessage = this.delivered = message;
  }

  /** For a frame that is the same as the one before it on its bus. */
  private isMirrored({ sn, mirrored, timeUs }: TappedBus): boolean {
    // A coarse clock may stamp a frame and its repeat up to 1 ms apart, so the limit is widened. That is unsafe where
    // the SN stays at 0, since the next frame then looks the same, unless --dedupe says to expect repeats.
    const expected = sn === 0 && this.dedupe && !mirrored;
    const withinUs = sn > 0 || expected ? Math.max(MIRROR_US, Math.min(this.resolutionUs, 1000)) : MIRROR_US;
    return Math.abs(this.timeUs - timeUs) <= withinUs && (sn !== UNKNOWN || this.resolutionUs <= 1000);
  }

  private receive(tappedVl: TappedVl, digest: number): void {
    const { header, timeUs } = this;
    const { frame, bus } = header;
    const { receiver, taps, messagesOnly } = tappedVl;
    // With one interface there is one tap, so only a capture of several has messages to count once.
    const isNewAt = (one: Receiver): boolean =>
      messagesOnly || header.seen.declared.isAlone || one.isNew(bus, frame.sn, digest);
    // A recorder that kept messages has taken them through a receiver of its own.
    if (messagesOnly) this.tapMessage = this.delivered = frame;
    else if (!header.isOnWrongBus) {
      const outcome = receiver.pipeline.accept(frame, bus, timeUs);
      this.marks |= outcome === 'duplicate' ? Logged.duplicate : outcome === 'integrity' ? Logged.integrity : 0;
      this.flaws |= receiver.pipeline.flaws;
      this.tapMessage = receiver.pipeline.message;
      const board = this.delivers ? tappedVl.startBoard() : undefined;
      if (!header.isFiltered && board?.pipeline.accept(frame, bus, timeUs) === 'message' && isNewAt(board))
        this.delivered = board.pipeline.message;
    }
    this.noteFirstFragment(tappedVl, !header.isOnWrongBus && !(this.marks & (Logged.duplicate | Logged.integrity)));
    this.flaws |= overPortSize(this.tapMessage, header);
    if (!this.tapMessage || !isNewAt(receiver)) return;
    this.marks |= Logged.message;
    // Taps' logs are flushed in turn, so that a flow's messages keep their order.
    if (taps.delivering !== tappedVl) taps.delivering?.flush();
    taps.delivering = tappedVl;
  }

  private log({ log }: TappedVl, digest: number): void {
    const { header, tapMessage } = this;
    const { sn, ipId } = header.frame;
    const marks = this.flaws === 0 ? this.marks : this.marks | Logged.flawed;
    const size = tapMessage === undefined ? 0 : tapMessage.size;
    log.add(header.facts, this.timeUs, header.packet.number, digest, sn, marks, ipId, size);
  }

  private show(): void {
    const { observers } = this.header;
    for (let i = 0; i < observers.length; i++)
      if ((observers[i] as Observer).frame?.(this) === true) this.isDone = true;
  }
}

const overPortSize = (message: Datagram | undefined, { flow }: DecodedHeader): number =>
  message !== undefined && message.size > (flow?.portSize ?? Infinity) ? Flaw.overPortSize : 0;
