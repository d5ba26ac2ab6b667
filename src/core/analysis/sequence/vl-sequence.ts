import { passesIntegrity } from '../../end-system/redundancy.js';
import { BOTH_BUSES, BUSES, busMask } from '../../frame/addresses.js';
import { UNKNOWN } from '../../frame/datagram.js';
import { Flaw } from '../../frame/problems.js';
import { HALF_RING, snDistance } from '../../frame/sequence.js';
import type { Dissector } from '../pipeline/dissector.js';
import type { TappedVl } from '../pipeline/tapped-vl.js';
import { limitsOf, type VlLimits } from '../limits.js';
import { Tally } from '../tally.js';
import { SequenceAudit, type SentListener } from './audit.js';
import { Copy } from './copy.js';
import { Rejections } from './episodes.js';
import { Pairing } from './pairing.js';

/** No sender puts two frames of a VL this close together, so a second SN 0 that soon is the first again. */
const SAME_SLOT_US = 500;
const UNSORTED_US = 1_000_000;
const FEW_FRAMES = 3;

/** What one bus shows of a VL by itself. */
export class BusRecord {
  /** All its frames. */
  readonly span = new Tally();
  zeros = 0;
  /** The times that it went 255, 0, 1 with no pause, and that it went from 255 to 1. */
  readonly wrapsToZero = new Tally();
  wrapsToOne = 0;
  /** Its latest frame is an SN 0 that came straight after 255. */
  justWrapped = false;
  /** The SNs that it stepped over. This counts only when the buses cannot be compared. */
  ownSkips = 0;
  readonly ownRejections = new Rejections();
  /** Repeats of the frame before: those soon enough for a mirror port to have made them, and later ones. */
  readonly mirrored = new Rejections();
  readonly repeated = new Rejections();
  /** The most bytes kept of any frame, and whether the capture cut any short. */
  longestKept = 0;
  snapped = false;
  last: Copy | undefined = undefined;

  get frames(): number {
    return this.span.count;
  }
}

/**
 * Why a VL's two buses cannot be compared: they carry different frames, the file has them far out of order, they were
 * captured with different snap lengths, or only one of them wraps its SN to 0.
 */
export type Incomparable = 'unrelated' | 'unsorted' | 'snapped' | 'diverged';

/** Accounts for one tapped VL's frames: it sets repeats aside, pairs the copies, and follows the sender's SNs. */
export class VlSequence {
  readonly limits: VlLimits;
  readonly records = [new BusRecord(), new BusRecord()] as const;
  readonly pairing: Pairing;
  readonly audit: SequenceAudit;
  /** Frames from an end system that the configuration does not name. They are no part of the sequence. */
  readonly foreign = new Tally();
  private readonly paired: boolean;
  private resolutionUs = 0;
  private outOfOrder = 0;

  constructor(
    readonly tappedVl: TappedVl,
    listener?: SentListener,
  ) {
    this.limits = limitsOf(tappedVl.known);
    this.audit = new SequenceAudit(this.limits, listener);
    this.pairing = new Pairing(this.limits, this.audit);
    this.paired = (tappedVl.known?.vl.buses ?? 'AB') === 'AB';
  }

  /** The buses that the VL belongs on, as a mask: by its configuration, or else those that it was seen on. */
  get buses(): number {
    const { known } = this.tappedVl;
    return known ? busMask(known.vl.buses) : this.seenBuses | this.tappedVl.earlierBuses;
  }

  /** How far one bus may run behind the other: as measured, or until a pair has shown it, up to SkewMax. */
  get likelyLagUs(): number {
    return this.pairing.skewUs.count === 0 && this.audit.seenBuses === BOTH_BUSES
      ? this.limits.skewMaxUs
      : this.pairing.lagUs;
  }

  get seenBuses(): number {
    return BUSES.reduce<number>((mask, bus) => (this.records[bus].frames > 0 ? mask | (1 << bus) : mask), 0);
  }

  /** Undefined when the buses can be compared, as they nearly always can. */
  get incomparable(): Incomparable | undefined {
    const [a, b] = this.records;
    if (this.audit.seenBuses !== BOTH_BUSES) return undefined;
    if (this.outOfOrder > FEW_FRAMES) return 'unsorted';
    if ((a.snapped && b.longestKept > a.longestKept) || (b.snapped && a.longestKept > b.longestKept)) return 'snapped';
    const wrapsAlone = (own: BusRecord, other: BusRecord): boolean =>
      own.wrapsToZero.count > 0 && other.wrapsToOne > own.wrapsToOne && other.zeros < own.zeros;
    if (wrapsAlone(a, b) || wrapsAlone(b, a)) return 'diverged';
    const fewer = Math.min(a.frames, b.frames);
    return fewer > FEW_FRAMES && this.pairing.pairs === 0 && this.audit.wrongSns > fewer / 4 ? 'unrelated' : undefined;
  }

  /** Takes the frame that the dissector has just decoded. */
  add(dissector: Dissector): void {
    const { frame, bus, timeUs, resolutionUs } = dissector;
    if (this.tappedVl.messagesOnly) return;
    const record = this.records[bus];
    record.span.addNext(timeUs, dissector.number);
    if (dissector.outcome === 'filtered' || frame.vl === UNKNOWN) return;
    if (dissector.foreign) {
      this.foreign.add(timeUs, dissector.number);
      return;
    }
    const { last } = record;
    const previousSn = last ? last.sn : UNKNOWN;
    const { sn } = frame;
    const suspect = sn !== UNKNOWN && !passesIntegrity(previousSn, sn);
    const copy = new Copy(bus, sn, previousSn, suspect, dissector.digest, timeUs, dissector.epoch, dissector.number);
    if (last && sn === previousSn && copy.digest === last.digest) {
      if (this.noteRepeat(record, copy, timeUs - last.timeUs, dissector.mirrored)) return;
      copy.ambiguous = true;
    }
    this.describe(copy, dissector);
    this.noteOnBus(record, copy, dissector);
    this.audit.seenBuses |= 1 << bus;
    if (resolutionUs !== this.resolutionUs)
      this.resolutionUs = this.audit.resolutionUs = this.pairing.resolutionUs = resolutionUs;
    if (this.paired) this.pairing.add(copy);
    else this.audit.take(copy, 0);
  }

  finish(): void {
    this.pairing.finish();
    this.audit.finish();
  }

  /** For a frame with the SN and the bytes of the one before it. False if it may be a new frame all the same. */
  private noteRepeat(record: BusRecord, copy: Copy, sinceUs: number, mirrored: boolean): boolean {
    const lapUs = 2 * HALF_RING * Math.max(1000, this.audit.rate.gapsUs.mean || 0);
    const repeat = copy.sn > 0 ? sinceUs < 0.9 * lapUs : copy.sn === 0 && sinceUs < SAME_SLOT_US;
    if (mirrored) record.mirrored.note(copy);
    else if (repeat) record.repeated.note(copy);
    return mirrored || repeat;
  }

  private describe(copy: Copy, { frame, flow }: Dissector): void {
    copy.flow = flow;
    copy.flaws = frame.flaws;
    if (!frame.isFragment) return;
    const { src, dst, ipId: id, fragmentOffset: offset, ipPayloadSize: size, moreFragments: more } = frame;
    copy.fragment = { src, dst, id, offset, size, more };
  }

  private noteWrap(record: BusRecord, last: Copy, { sn, timeUs }: Copy): void {
    if (sn === 1 && last.sn === 255) record.wrapsToOne++;
    if (sn === 1 && last.sn === 0 && record.justWrapped) record.wrapsToZero.add(last.timeUs, last.number);
    record.justWrapped =
      sn === 0 &&
      last.sn === 255 &&
      timeUs - last.timeUs <= (this.audit.rate.longestUsualUs ?? 0) + this.limits.usualJitterUs;
  }

  private noteOnBus(record: BusRecord, copy: Copy, { frame, endUs }: Dissector): void {
    const { sn, previousSn, timeUs } = copy;
    if (sn <= 1 && record.last) this.noteWrap(record, record.last, copy);
    record.last = copy;
    if (sn === 0) record.zeros++;
    else if (sn !== previousSn + 1 && sn !== UNKNOWN && previousSn !== UNKNOWN) {
      const step = snDistance(previousSn, sn);
      if (step > 1 && step <= HALF_RING) record.ownSkips += step - 1;
      if (copy.suspect) record.ownRejections.note(copy);
    }
    if (frame.flaws & Flaw.snapped) record.snapped = true;
    if (frame.end - frame.ipStart > record.longestKept) record.longestKept = frame.end - frame.ipStart;
    // The frame is over a second older than one of its VL that came before it in the file. The first test only saves
    // time.
    if (timeUs < endUs - UNSORTED_US && this.records.some(({ span }) => timeUs < span.lastUs - UNSORTED_US))
      this.outOfOrder++;
  }
}
