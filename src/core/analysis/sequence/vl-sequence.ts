import { passesIntegrity } from '../../end-system/redundancy.js';
import { BOTH_BUSES, type Bus, BUSES, busMask } from '../../frame/addresses.js';
import { UNKNOWN } from '../../frame/datagram.js';
import { HALF_RING, nextSn, snDistance } from '../../frame/sequence.js';
import { limitsOf, type VlLimits } from '../limits.js';
import type { KnownVl } from '../pipeline/config-index.js';
import { type Span, Tally, widest } from '../tally.js';
import { SequenceAudit } from './audit.js';
import { BusRecord } from './bus-record.js';
import { Copy, isSameFrame } from './copy.js';
import { type FrameLog, Logged } from './frame-log.js';
import { Pairing } from './pairing.js';

/** No sender puts two frames of a VL this close together, so a second SN 0 that soon is the first again. */
const SAME_SLOT_US = 500;
const UNSORTED_US = 1_000_000;
const FEW_FRAMES = 3;
const IRREGULAR = Logged.unsequenced | Logged.foreign | Logged.mirrored;

/**
 * Why a VL's two buses cannot be compared: they carry different frames, the file has them far out of order, they were
 * captured with different snap lengths, or only one of them wraps its SN to 0.
 */
export type Incomparable = 'unrelated' | 'unsorted' | 'snapped' | 'diverged';

/** Accounts for one tapped VL's frames: it sets repeats aside, pairs the copies, and follows the sender's SNs. */
export class VlSequence {
  readonly limits: VlLimits;
  readonly records: readonly [BusRecord, BusRecord];
  readonly pairing: Pairing;
  readonly audit: SequenceAudit;
  /** Frames from an end system that the configuration does not name. They are no part of the sequence. */
  readonly foreign: Tally;
  private readonly isOnBoth: boolean;
  private outOfOrder = 0;

  constructor(
    readonly known: KnownVl | undefined,
    readonly window: Span | undefined,
  ) {
    this.limits = limitsOf(known);
    this.records = [new BusRecord(window), new BusRecord(window)];
    this.foreign = new Tally(window);
    this.audit = new SequenceAudit(this.limits, window, this.records);
    this.pairing = new Pairing(this.limits, window, this.audit);
    this.isOnBoth = (known?.vl.buses ?? 'AB') === 'AB';
  }

  /** The buses that the VL belongs on, as a mask: by its configuration, or else those that it was seen on. */
  get buses(): number {
    return this.known ? busMask(this.known.vl.buses) : this.seenBuses;
  }

  /** How far one bus may run behind the other: as measured, or until a pair has shown it, up to SkewMax. */
  get likelyLagUs(): number {
    return this.pairing.skewUs.count === 0 && this.audit.seenBuses === BOTH_BUSES
      ? this.limits.skewMaxUs
      : this.pairing.lagUs;
  }

  /** How much earlier or later than a frame its copy may come. That near to the capture's edge, the copy may lie outside. */
  get reachUs(): number {
    const { pairing, limits, audit } = this;
    const resolutionUs = Number.isFinite(audit.resolutionUs) ? audit.resolutionUs : 0;
    return (pairing.skewUs.count > 0 ? pairing.lagUs + 2 * limits.normalJitterUs : limits.skewMaxUs) + resolutionUs;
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
      own.faults.wrapsToZero.count > 0 && other.wrapsToOne > own.wrapsToOne && other.zeros < own.zeros;
    if (wrapsAlone(a, b) || wrapsAlone(b, a)) return 'diverged';
    const fewer = Math.min(a.frames, b.frames);
    return fewer > FEW_FRAMES && this.pairing.pairs === 0 && this.audit.wrongSns > fewer / 4 ? 'unrelated' : undefined;
  }

  take(log: FrameLog): void {
    for (let i = log.start; i < log.end;) {
      const end = this.takeInStep(log, i);
      if (end === i) this.add(log, i++);
      else i = end;
    }
  }

  /** The recorder of a bus was not running at these times, so the bus's next frame need not follow its last. It has packets from `fromUs`. */
  resume(bus: Bus, pauses: readonly Span[], fromUs: number): void {
    const record = this.records[bus];
    const { reachUs } = this;
    record.last = undefined;
    record.pauses = [...(record.pauses ?? []), ...pauses];
    this.audit.absences[bus].reachUs = reachUs;
    this.pairing.finish(Math.min(widest(pauses).toUs, fromUs) - reachUs);
  }

  finish(): void {
    this.pairing.finish(Infinity);
    this.audit.finish();
  }

  /**
   * Takes frames for as long as the buses are in step, and returns where that ends. They are in step while the next two frames are
   * the two copies of the next SN, and their gap and skew are within what has been seen:
   *
   *     A7 B7 | A8 B8  B9 A9  A10 B10 | A11 A12 B12
   *
   * Such frames change nothing but counts and sums. So the latest pair is simply moved on, and shown to the listeners.
   */
  private takeInStep(log: FrameLog, from: number): number {
    const { audit, pairing, records } = this;
    const first = audit.latest;
    const twin = first?.twin;
    if (!first || !twin || records[first.bus].last !== first || records[twin.bus].last !== twin) return from;
    if (first.sn <= 0 || first.epoch !== log.epoch || twin.epoch !== log.epoch) return from;
    if (first.suspect || twin.suspect || first.ambiguous || twin.ambiguous || !isSameFrame(first, twin)) return from;
    if (log.resolutionUs !== audit.resolutionUs || (first.pauses ?? twin.pauses)) return from;
    const end = this.measureInStep(log, from, first, twin);
    if (end === from) return from;
    const pairs = (end - from) >> 1;
    const wraps = Math.floor((first.sn - 1 + pairs) / 255);
    pairing.noteInStep(log, from, end);
    audit.takeInStep(log, from, end);
    for (const copy of [first, twin]) {
      const record = records[copy.bus];
      record.last = copy;
      record.wrapsToOne += wraps;
      record.span.addSpread(pairs, log.timeUs(from), copy.timeUs, log.number(from));
    }
    return end;
  }

  /** Finds where those pairs end, and adds their gaps and skews to the sums. */
  private measureInStep(log: FrameLog, from: number, first: Copy, twin: Copy): number {
    const { gapsUs, thirdLongestUs } = this.audit.rate;
    const { skewUs } = this.pairing;
    const { min: shortestUs } = gapsUs;
    const { min: leastSkewUs, max: mostSkewUs } = skewUs;
    let gapSum = gapsUs.sum;
    let skewSum = skewUs.sum;
    let { sn } = first;
    let onAUs = first.bus === 0 ? first.timeUs : twin.timeUs;
    let onBUs = first.bus === 0 ? twin.timeUs : first.timeUs;
    let i = from;
    for (; i + 1 < log.end; i += 2) {
      const marks = log.marks(i);
      const twinMarks = log.marks(i + 1);
      sn = nextSn(sn);
      if (log.sn(i) !== sn || log.sn(i + 1) !== sn || log.digest(i) !== log.digest(i + 1)) break;
      if (((marks | twinMarks) & IRREGULAR) !== 0 || ((marks ^ twinMarks) & Logged.onB) === 0) break;
      const bus = marks & Logged.onB;
      const aUs = log.timeUs(i + bus);
      const bUs = log.timeUs(i + 1 - bus);
      const gapUs = bus === 0 ? aUs - onAUs : bUs - onBUs;
      if (!(
        gapUs >= shortestUs &&
        gapUs <= thirdLongestUs &&
        gapUs > 0 &&
        bUs - aUs >= leastSkewUs &&
        bUs - aUs <= mostSkewUs
      ))
        break;
      gapSum += gapUs;
      skewSum += bUs - aUs;
      onAUs = aUs;
      onBUs = bUs;
    }
    gapsUs.sum = gapSum;
    skewUs.sum = skewSum;
    gapsUs.count += (i - from) >> 1;
    skewUs.count += (i - from) >> 1;
    return i;
  }

  private add(log: FrameLog, i: number): void {
    const marks = log.marks(i);
    const copy = new Copy(log, i);
    const { bus, sn, timeUs, number } = copy;
    const record = this.records[bus];
    record.span.add(timeUs, number);
    if (marks & Logged.unsequenced) return;
    if (marks & Logged.foreign) {
      this.foreign.add(timeUs, number);
      return;
    }
    const { last } = record;
    if (last) copy.previousSn = last.sn;
    copy.suspect = sn !== UNKNOWN && !passesIntegrity(copy.previousSn, sn);
    if (last && isSameFrame(copy, last)) {
      if (this.noteRepeat(record, copy, timeUs - last.timeUs, (marks & Logged.mirrored) !== 0)) return;
      copy.ambiguous = true;
    }
    this.noteOnBus(record, copy);
    this.audit.seenBuses |= 1 << bus;
    this.audit.resolutionUs = this.pairing.resolutionUs = log.resolutionUs;
    if (this.isOnBoth) this.pairing.add(copy);
    else this.audit.take(copy, 0);
  }

  /** For a frame with the SN and the bytes of the one before it. False if it may be a new frame all the same. */
  private noteRepeat(record: BusRecord, copy: Copy, sinceUs: number, mirrored: boolean): boolean {
    const lapUs = 2 * HALF_RING * Math.max(1000, this.audit.rate.gapsUs.mean || 0);
    const repeat = copy.sn > 0 ? sinceUs < 0.9 * lapUs : copy.sn === 0 && sinceUs < SAME_SLOT_US;
    if (mirrored) record.newFaults.mirrored.note(copy);
    else if (repeat) record.newFaults.repeated.note(copy);
    return mirrored || repeat;
  }

  private noteWrap(record: BusRecord, last: Copy, { sn, timeUs }: Copy): void {
    if (sn === 1 && last.sn === 255) record.wrapsToOne++;
    if (sn === 1 && last.sn === 0 && record.justWrapped) record.newFaults.wrapsToZero.add(last.timeUs, last.number);
    record.justWrapped =
      sn === 0 &&
      last.sn === 255 &&
      timeUs - last.timeUs <= (this.audit.rate.longestNormalUs ?? 0) + this.limits.normalJitterUs;
  }

  private noteOnBus(record: BusRecord, copy: Copy): void {
    const { sn, previousSn, timeUs, number } = copy;
    if (sn <= 1 && record.last) this.noteWrap(record, record.last, copy);
    record.last = copy;
    copy.pauses = record.pauses;
    record.pauses = undefined;
    if (sn === 0) record.zeros++;
    else if (sn !== previousSn + 1 && sn !== UNKNOWN && previousSn !== UNKNOWN) {
      const step = snDistance(previousSn, sn);
      if (step > 1 && step <= HALF_RING) record.newFaults.skips.addSpread(step - 1, timeUs, timeUs, number);
      if (copy.suspect) record.newFaults.rejections.note(copy);
    }
    // The frame is over a second older than one of its VL that came before it in the file.
    if (timeUs < Math.max(this.records[0].span.lastUs, this.records[1].span.lastUs) - UNSORTED_US) this.outOfOrder++;
  }
}
