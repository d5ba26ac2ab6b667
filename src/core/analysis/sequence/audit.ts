import { BOTH_BUSES, type Bus } from '../../frame/addresses.js';
import { UNKNOWN } from '../../frame/datagram.js';
import { HALF_RING, nextSn, snDistance } from '../../frame/sequence.js';
import { FLOAT_ZERO } from '../../support/values.js';
import { LONGEST_BAG_US, SHORTEST_BAG_US, type VlLimits } from '../limits.js';
import { type Span, Tally } from '../tally.js';
import { Absences } from './absences.js';
import { lossAcrossPauses } from './across-pause.js';
import type { BusRecord } from './bus-record.js';
import type { Copy, SentListener } from './copy.js';
import { Episodes, type Episode } from './episodes.js';
import type { FrameLog } from './frame-log.js';
import { PAUSE_FACTOR, Resets } from './resets.js';
import { SendRate } from './send-rate.js';

/** A jump to an SN this low may be a restart whose first frames were lost. */
const SOON_AFTER_RESET = 16;

/** Whether an SN is one or two after another, as the integrity check allows. */
const follows = (from: number, to: number): boolean => to > 0 && [1, 2].includes(snDistance(from, to));

/**
 * Counts a VL's losses. The rule: every SN that the sender used is accounted for once, as carried by both buses, by
 * one, or by none. It is given the frames after pairing.ts has merged the buses. An SN that is not the next one is held
 * until the frame after it shows what it was:
 *
 *     2  5  6    a loss: 3 and 4 came on no bus
 *     2  99 4    a wrong SN: 99 is frame 3, and nothing is lost
 *     2  0  1    a reset: the sender restarted, and nothing is counted across it
 *
 * Where SNs fit more than one of these, the time between the frames decides. A *lap* is 255 frames, after which SNs
 * repeat.
 */
export class SequenceAudit {
  listeners: readonly SentListener[] = [];
  readonly absences: readonly [Absences, Absences];
  /** SNs that the sender used, and that are on no bus of the capture. */
  readonly skipped: Episodes;
  wrongSns = 0;
  /** A steady VL had a gap of just 255 frames, or a multiple. A pause and a loss of that length look alike. */
  mayHideLap = false;
  readonly rate = new SendRate();
  readonly resets: Resets;
  /** The buses that have had any frame, as a mask, and how far a time may be wrong. The owner keeps both up to date. */
  seenBuses = 0;
  resolutionUs = FLOAT_ZERO;
  /** The latest frame that was accepted into the sequence. */
  private current: Copy | undefined = undefined;
  private latestWrongSn: Copy | undefined = undefined;
  private wrongSnTurn = -Infinity;
  /** Frames with a wrong SN since the current one, which the listeners have not been given. */
  private unreportedWrongSns = 0;
  /** The current frame's place in the sender's sequence, from 1. */
  private turn = 0;
  private skewUs = FLOAT_ZERO;
  /** A frame with an unexpected SN, which waits for the next one. */
  private held: Copy | undefined = undefined;
  /** For each bus, the latest skip since its last frame. */
  private readonly latestSkip: [Episode | undefined, Episode | undefined] = [undefined, undefined];

  constructor(
    private readonly limits: VlLimits,
    private readonly window: Span | undefined,
    private readonly records: readonly [BusRecord, BusRecord],
  ) {
    this.absences = [new Absences(window), new Absences(window)];
    this.skipped = new Episodes(window);
    this.resets = new Resets(this.rate, limits.normalJitterUs, window);
  }

  /** The latest frame of the sequence, unless a later one is being held. */
  get latest(): Copy | undefined {
    return this.held ? undefined : this.current;
  }

  /** `skewUs` is how far bus B runs behind bus A. */
  take(frame: Copy, skewUs: number): void {
    this.skewUs = skewUs;
    const pauses = this.pausesBefore(frame);
    if (this.held) this.resolve(this.held, pauses ? undefined : frame);
    const { current } = this;
    if (!current && frame.sn === 0) this.resets.startAtZero();
    if (current && pauses && frame.sn === 0) this.reset(current, frame, 0);
    else if (current && pauses) this.resume(current, frame, pauses);
    // Where either SN is unknown, there is nothing to follow.
    else if (!current || frame.sn === UNKNOWN || (current.sn === UNKNOWN && frame.sn !== 0))
      this.accept(frame, 0, false, pauses);
    else if (frame.sn === nextSn(current.sn)) {
      if (frame.epoch === current.epoch) this.noteGap(this.timeBetween(current, frame));
      this.accept(frame, 0, false);
    } else this.held = frame;
  }

  /** The entries from `from` up to `end` are pairs that follow the latest one in step. It becomes each in turn. */
  takeInStep(log: FrameLog, from: number, end: number): void {
    const frame = this.current as Copy;
    const twin = frame.twin as Copy;
    for (let i = this.listeners.length > 0 ? from : end - 2; i < end; i += 2) {
      frame.become(log, i);
      twin.become(log, i + 1);
      this.tell(frame, 0, false, undefined);
    }
    this.turn += (end - from) >> 1;
    for (const absences of this.absences) {
      absences.carried += ((end - from) >> 1) - 1;
      absences.carry(frame, this.turn);
    }
  }

  finish(): void {
    if (this.held) this.resolve(this.held, undefined);
    this.resets.finish(this.resolutionUs);
  }

  /** The pauses of the recorder since the frame before, if no bus brought a frame during them. */
  private pausesBefore({ pauses, twin }: Copy): readonly Span[] | undefined {
    const sinceUs = (this.held ?? this.current)?.timeUs ?? -Infinity;
    if (!pauses || (twin && !twin.pauses)) return undefined;
    const since = pauses.filter(({ fromUs, toUs }) => sinceUs < (fromUs + toUs) / 2);
    return since.length > 0 ? since : undefined;
  }

  private resume(current: Copy, frame: Copy, pauses: readonly Span[]): void {
    const { rate, limits, skewUs } = this;
    const { frames, ...during } = lossAcrossPauses(current, frame, pauses, { rate, limits, skewUs });
    this.skip(current, frame, frames, false, pauses, during);
  }

  /**
   * Learns the VL's rate from the gap between two SNs in a row, unless the gap is so long that it may hide whole
   * laps.
   */
  private noteGap(gapUs: number): void {
    if (gapUs > HALF_RING * this.rate.gapsUs.max && (this.rate.stepsIn(gapUs, 1) ?? 1) > 1) this.mayHideLap = true;
    else this.rate.add(gapUs);
  }

  /** The time from one frame to a later one, without the skew between their buses. Infinity across a clock's step. */
  private timeBetween(from: Copy, to: Copy): number {
    if (from.epoch !== to.epoch) return Infinity;
    if (from.bus === to.bus) return to.timeUs - from.timeUs;
    const earlier = from.on(to.bus) ?? from;
    const later = to.on(earlier.bus) ?? to;
    if (earlier.epoch !== later.epoch) return to.timeUs - from.timeUs;
    return later.timeUs - earlier.timeUs - (later.bus - earlier.bus) * this.skewUs;
  }

  private resolve(frame: Copy, next: Copy | undefined): void {
    const current = this.current as Copy;
    this.held = undefined;
    if (frame.sn === 0) this.resolveZero(current, frame, next);
    else this.resolveJump(current, frame, next);
  }

  /** An SN 0 is a reset, unless it only repeats the last one, or only one bus of two shows it. */
  private resolveZero(current: Copy, frame: Copy, next: Copy | undefined): void {
    const isAgain = (zero: Copy | undefined): boolean =>
      zero?.sn === 0 && zero.digest === frame.digest && this.isSoon(frame, zero.on(frame.bus));
    // The same SN 0 again, and the count then goes on. It is a repeat, which is no reset and no loss on the other bus.
    const repeats = current.previousSn !== 0 && isAgain(current);
    if (repeats && (next?.sn !== 0 || (current.previousSn > 0 && next.digest !== frame.digest))) return;
    if (!frame.twin && this.seenBuses === BOTH_BUSES) {
      // This bus alone repeats an SN 0 that both buses bring, just before or just after. It is no frame of the sequence.
      if (
        (repeats && current.twin && !(next?.sn === 0 && next.twin)) ||
        (current.sn !== 0 && next?.twin && isAgain(next))
      ) {
        this.records[frame.bus].newFaults.loneZeros.add(frame.timeUs, frame.number);
        return;
      }
      // The other bus goes on counting, or this one is stuck at 0. So this is a frame with a wrong SN.
      const goesOn = next && follows(current.sn, next.sn) && !(next.sn <= 2 && next.on(frame.bus));
      if (goesOn || (frame.previousSn === 0 && current.sn !== 0)) {
        this.records[frame.bus].newFaults.loneZeros.add(frame.timeUs, frame.number);
        this.noteWrongSn(frame);
        return;
      }
    }
    this.reset(current, frame, 0);
  }

  /** Whether two frames are too close together for a restart to lie between them. */
  private isSoon({ timeUs }: Copy, other: Copy | undefined): boolean {
    const mostUs =
      Math.max(this.limits.skewMaxUs, PAUSE_FACTOR * (this.rate.longestNormalUs ?? LONGEST_BAG_US)) +
      this.limits.normalJitterUs;
    return other !== undefined && Math.abs(timeUs - other.timeUs) <= mostUs;
  }

  /**
   * An SN that is neither the next one nor 0: frames were lost, the SN is wrong, or the sender restarted and its
   * first frames were lost.
   */
  private resolveJump(current: Copy, frame: Copy, next: Copy | undefined): void {
    const { rate, limits } = this;
    const step = snDistance(current.sn, frame.sn) || 255;
    const elapsedUs = this.timeBetween(current, frame);
    const hadTime = (gapUs: number): boolean => elapsedUs + limits.jitterUs + this.resolutionUs >= 0.9 * step * gapUs;
    // A sender that breaks its BAG can still lose frames.
    const fastestUs = Math.min(limits.bagUs ?? SHORTEST_BAG_US, rate.gapsUs.count > 2 ? rate.gapsUs.mean : Infinity);
    // Whether there was time to send the frames that would be missing. A single one is always believed.
    const plausible = step === 2 || hadTime(rate.gapsUs.count > 0 ? Math.max(fastestUs, rate.gapsUs.min) : fastestUs);
    // On a VL with a steady rate: how many frames the time says were sent, if that agrees with the SN.
    const steadySteps = rate.stepsIn(elapsedUs, step);

    // The next frame either goes back to the old count (2 99 4), or confirms the new one (2 5 6).
    const nextStep = next && next.sn > 0 ? snDistance(current.sn, next.sn) : Infinity;
    const goesBack = nextStep <= 2 && nextStep <= step && steadySteps === undefined;
    const confirmed = next !== undefined && follows(frame.sn, next.sn) && !goesBack;
    // A restart needs a quiet time in which its SN 0, and those after it, could have been sent.
    const normalUs = rate.isSteady ? rate.gapsUs.min : fastestUs;
    const wasQuiet =
      this.wrongSnTurn < this.turn &&
      elapsedUs + limits.normalJitterUs + this.resolutionUs >= (frame.sn + 0.75) * normalUs;
    const restarted = wasQuiet && frame.sn <= SOON_AFTER_RESET && frame.sn < step - 1 && steadySteps === undefined;
    const expected = elapsedUs / rate.gapsUs.mean;
    // Nothing bears the new SN out, so it is a wrong SN.
    if (!confirmed && !(plausible && nextStep > step)) this.noteWrongSn(frame);
    // A low SN after too little or too much time for the frames between: a restart explains it with fewer losses.
    else if (restarted && step > SOON_AFTER_RESET && !(step > expected / 2 && step < expected * 2 && !rate.isSteady))
      this.reset(current, frame, frame.sn);
    // A loss that the steady rate measures, whole laps included.
    else if (steadySteps !== undefined) this.skip(current, frame, steadySteps - 1);
    // A loss that only the SNs measure.
    else if (plausible || (step <= HALF_RING && (hadTime(fastestUs) || !limits.checksIntegrity)))
      this.skip(current, frame, step - 1);
    // There was no time to send the frames between. There may have been time to restart and send the first few.
    else if (
      wasQuiet &&
      frame.sn < step &&
      elapsedUs >= frame.sn * fastestUs + PAUSE_FACTOR * (rate.longestNormalUs ?? Infinity)
    )
      this.reset(current, frame, frame.sn);
    // Otherwise the sender's counter jumped.
    else this.accept(frame, 0, false);
  }

  /** Notes a reset. `lost` frames of the new sequence came before this one. */
  private reset(current: Copy, frame: Copy, lost: number): void {
    const gapUs = this.timeBetween(current, frame);
    const previousSn = lost === 0 ? current.sn : UNKNOWN;
    const repeats = previousSn === 0 && frame.digest === current.digest;
    this.resets.add({ timeUs: frame.timeUs, frame: frame.number, gapUs, previousSn, repeats }, this.resolutionUs);
    this.skip(current, frame, lost, true);
  }

  /** Accepts a frame, with `frames` SNs missing before it. */
  private skip(
    current: Copy,
    frame: Copy,
    frames: number,
    reset = false,
    pauses?: readonly Span[],
    { fromUs, toUs }: Span = { fromUs: current.timeUs, toUs: frame.timeUs },
  ): void {
    // A frame with a wrong SN did come, so it is not lost on all buses. A bus that had no such frame lacks it.
    const covered = Math.min(frames, Math.max(this.absences[0].wrongSnFrames, this.absences[1].wrongSnFrames));
    for (const absences of this.absences)
      for (let i = absences.wrongSnFrames; i < covered; i++) absences.lack(this.latestWrongSn ?? frame);
    // In 50 52 51 53, the frame that seems lost came early.
    const cameEarly =
      frames === 1 && this.wrongSnTurn === this.turn - 1 && this.latestWrongSn?.sn === nextSn(current.sn);
    const count = cameEarly ? 0 : frames - covered;
    if (count > 0) {
      // Nothing says when the lost frames were sent, so they are taken to be evenly spread.
      const gapUs = (toUs - fromUs) / (count + 1);
      const lost = new Tally(this.window).addSpread(count, fromUs + gapUs, toUs - gapUs, frame.number);
      const episode = this.skipped.add(lost, current.timeUs, frame.timeUs);
      episode.beforeTurn = this.turn;
      episode.afterTurn = this.turn + 1;
      this.latestSkip.fill(episode);
    }
    for (const absences of this.absences) absences.wrongSnFrames = Math.max(0, absences.wrongSnFrames - covered);
    this.accept(frame, count + Math.min(covered, this.unreportedWrongSns), reset, pauses);
  }

  private accept(frame: Copy, skipped: number, reset: boolean, pauses?: readonly Span[]): void {
    this.current = frame;
    this.unreportedWrongSns = 0;
    this.turn++;
    this.carry(frame, frame);
    if (frame.twin) this.carry(frame, frame.twin);
    else this.absences[frame.bus === 0 ? 1 : 0].lack(frame);
    this.tell(frame, skipped, reset, pauses);
  }

  private tell(frame: Copy, skipped: number, reset: boolean, pauses: readonly Span[] | undefined): void {
    const { listeners } = this;
    for (let i = 0; i < listeners.length; i++) (listeners[i] as SentListener).sent(frame, skipped, reset, pauses);
  }

  private carry(frame: Copy, copy: Copy): void {
    const bus: Bus = copy.bus;
    const ended = this.absences[bus].carry(frame, this.turn, copy.pauses);
    // It fails the integrity check. If a gap on its bus explains that, the failure is kept with the gap, as its
    // effect.
    if (copy.suspect) {
      const cause = ended && ended.count > ended.runs ? ended : (this.latestSkip[bus] ?? ended);
      (cause?.rejectedOn(bus) ?? this.records[bus].newFaults.unexplained).note(copy);
    }
    this.latestSkip[bus] = undefined;
  }

  private noteWrongSn(frame: Copy): void {
    this.wrongSns++;
    this.latestWrongSn = frame;
    this.wrongSnTurn = this.turn;
    for (const copy of frame.twin ? [frame, frame.twin] : [frame]) {
      this.absences[copy.bus].wrongSnFrames++;
      if (copy.suspect) this.records[copy.bus].newFaults.unexplained.note(copy);
    }
    // On one bus of two, it is a bad copy of a frame that the other bus brings.
    if (frame.twin || this.seenBuses !== BOTH_BUSES) this.tell(frame, 0, false, undefined);
    else this.unreportedWrongSns++;
  }
}
