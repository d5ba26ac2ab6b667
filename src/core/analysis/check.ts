import type { CaptureNote } from '../capture/capture.js';
import type { Packet } from '../capture/packet.js';
import { JITTER_LIMIT_US } from '../config/model.js';
import { Policer } from '../end-system/policer.js';
import { BUS_NAMES, BUSES, endSystemOf, formatIp, isMulticast, isUnicast, multicastIp } from '../frame/addresses.js';
import { readU16, UNKNOWN } from '../frame/datagram.js';
import { Flaw, FLAWS } from '../frame/problems.js';
import { round } from '../support/values.js';
import { plural } from '../support/words.js';
import { LOOSE_JITTER_US, PeriodCheck } from './check-periods.js';
import type { Dissector, Track } from './dissector.js';
import { Ledger } from './ledger.js';
import { type Place, type Violation, Violations } from './violations.js';

/** An open message that has had no fragment for this long was not cut by the capture's end. */
const ABANDONED_US = 1_000_000;

class BusState {
  readonly limit: Policer | undefined;
  readonly advice: Policer | undefined;
  lastUs = NaN;
  lastSn = UNKNOWN;

  constructor({ known }: Track) {
    if (known?.bagMs === undefined) return;
    const { bagMs, maxJitterMs } = known;
    this.limit = new Policer(bagMs * 1000, maxJitterMs === undefined ? LOOSE_JITTER_US : maxJitterMs * 1000);
    if (maxJitterMs === undefined) this.advice = new Policer(bagMs * 1000, JITTER_LIMIT_US);
  }
}

class VlState {
  readonly ledger: Ledger;
  readonly buses: readonly [BusState, BusState];
  /** Frames that got as far as reassembly. */
  accepted = 0;
  /** A stray fragment within this many frames may belong to a message that began before the capture did. */
  openingFrames = 4;
  readonly cutIds = new Set<number>();
  /** The last fragment that was reported, so that the rest of its message is not. */
  broken = { id: UNKNOWN, offset: 0 };
  /** When the last four accepted frames came. Sub-VLs take turns, so an open message has one of them. */
  readonly recentUs = new Float64Array(4).fill(-Infinity);
  /** The bus whose messages are timed, when both copies are delivered. */
  timedBus = UNKNOWN;

  constructor(readonly track: Track) {
    this.ledger = new Ledger(track);
    this.buses = [new BusState(track), new BusState(track)];
  }
}

/** Applies the rules of `pcap check` to each packet that the dissector takes. */
export class Checker {
  private readonly violations = new Violations();
  private readonly states: VlState[] = [];
  private readonly periods: PeriodCheck | undefined;
  private number = 0;
  private untimed = 0;

  constructor(private readonly dissector: Dissector) {
    this.periods = dissector.catalogue && new PeriodCheck(dissector.catalogue, this.violations);
  }

  add(packet: Packet): void {
    const { dissector } = this;
    const { track, frame, verdict, bus } = dissector;
    if (!track) return;
    this.number = packet.number;
    const state = (this.states[track.index] ??= new VlState(track));
    state.ledger.add(dissector, packet.number);
    if (verdict === 'message' || verdict === 'fragment') {
      state.recentUs[state.accepted++ & 3] = dissector.timeUs;
      const secondTurn = frame.fragmentOffset > 0 && !track.pipeline.stray && state.cutIds.size === 0;
      if (frame.sn === 0 || track.pipeline.skipped > 0 || secondTurn) state.openingFrames = 0;
    }
    if (dissector.flaws !== 0) this.checkFlaws(state);
    if (frame.protocol !== UNKNOWN) this.checkAddresses();
    if (track.pipeline.paired && verdict !== 'filtered') this.checkCopies(track);
    if (this.periods) this.checkAgainstConfiguration(state, packet.timed);
    state.buses[bus].lastSn = frame.sn;
  }

  finish(notes: readonly CaptureNote[]): Violation[] {
    const { dissector, violations } = this;
    for (const state of this.states) this.finishVl(state);
    if (this.untimed === 0) this.periods?.finish(dissector.endUs);
    violations.add('no-time', {}, undefined, this.untimed);
    for (const { code, frame, message } of notes) violations.add(code, { frame }, () => message);
    if (this.states.length === 0) {
      violations.add(
        'no-afdx',
        {},
        () =>
          `none of the ${plural(dissector.packets, 'packet')} is AFDX; if the destination MACs do not start 03:00:00:00, give --mac-prefix`,
      );
    }
    return violations.list();
  }

  private report(code: string, describe?: () => string, count?: number): void {
    const { vl, bus } = this.dissector.frame;
    this.violations.add(code, { vl, bus, frame: this.number }, describe, count);
  }

  private checkFlaws(state: VlState): void {
    const { frame, flaws, bus, flow } = this.dissector;
    const { pipeline, known } = state.track;
    for (const { bit, code } of FLAWS) {
      if (!(flaws & bit)) continue;
      if (bit === Flaw.sequenceError) this.report(code, () => `SN ${frame.sn} follows SN ${state.buses[bus].lastSn}`);
      else if (bit === Flaw.overLmax)
        this.report(code, () => `a frame of ${frame.frameSize} bytes, where LMax is ${known?.lmax ?? 0}`);
      else if (bit === Flaw.overPortSize)
        this.report(code, () => `a message is longer than the d_size of port ${flow?.ports[0]?.port ?? ''}`);
      else if (bit !== Flaw.brokenFragment) this.report(code);
      else if (pipeline.discarded > 0 || state.accepted > state.openingFrames) {
        const again = frame.ipId === state.broken.id && frame.fragmentOffset > state.broken.offset;
        this.report(code, undefined, Math.max(Number(!again), pipeline.discarded));
        state.broken = { id: frame.ipId, offset: frame.fragmentOffset };
      } else {
        // Sub-VLs take turns, so the cut message's next fragment is at most four frames on.
        if (frame.moreFragments) state.openingFrames = state.accepted + 4;
        if (!state.cutIds.has(frame.ipId))
          this.report('message-cut', () => 'a fragmented message began before the capture did');
        state.cutIds.add(frame.ipId);
      }
    }
  }

  private checkAddresses(): void {
    const { bytes, macStart, src, dst, vl, flaws } = this.dissector.frame;
    if (
      macStart !== UNKNOWN &&
      readU16(bytes, macStart + 3) !== endSystemOf(src) &&
      isUnicast(src) &&
      !(flaws & Flaw.badSrcMac)
    ) {
      this.report(
        'mac-ip-mismatch',
        () =>
          `the source MAC names ${bytes[macStart + 3] ?? 0}.${bytes[macStart + 4] ?? 0}, but the source IP address is ${formatIp(src)}`,
      );
    }
    if (dst !== multicastIp(vl) && isMulticast(dst))
      this.report('multicast-mismatch', () => `${formatIp(dst)} is not the VL's address, ${formatIp(multicastIp(vl))}`);
  }

  private checkCopies({ pipeline: { copies, skewMaxUs }, known }: Track): void {
    const place: Place = { vl: this.dissector.frame.vl, frame: this.number };
    if (copies?.differs)
      this.violations.add('copies-differ', place, () => `the A and B copies of SN ${this.dissector.frame.sn} differ`);
    if (known && copies && copies.skewUs > skewMaxUs) {
      this.report(
        'skew-max',
        () => `a copy comes ${round(copies.skewUs / 1000)} ms after the other, where SkewMax is ${skewMaxUs / 1000} ms`,
      );
    }
  }

  private checkAgainstConfiguration(state: VlState, timed: boolean): void {
    const { timeUs, bus, message, flow, frame } = this.dissector;
    const { known } = state.track;
    if (!known) {
      if (frame.vl !== UNKNOWN) this.violations.add('unknown-vl', { vl: frame.vl, frame: this.number });
      return;
    }
    if (message && flow?.ports.length === 0 && !(message.echoType !== UNKNOWN && known.vl.icmp)) {
      const describe = (): string =>
        `no port matches ${formatIp(flow.src)}:${flow.srcPort} to ${formatIp(flow.dst)}:${flow.dstPort}`;
      this.violations.add('unknown-port', { vl: frame.vl, frame: this.number }, describe);
    }
    if (!timed) {
      this.untimed++;
      return;
    }
    const side = state.buses[bus];
    const fits = side.limit?.passes(timeUs) ?? true;
    if (!(side.advice?.passes(timeUs) ?? true) || !fits) {
      const gapMs = round((timeUs - side.lastUs) / 1000);
      this.report(fits ? 'bag-jitter' : 'bag-violation', () => {
        const allowed = fits ? 0.5 : (known.maxJitterMs ?? LOOSE_JITTER_US / 1000);
        return `faster than BAG ${known.bagMs ?? 0} ms allows with ${allowed} ms of jitter; the last gap was ${gapMs} ms`;
      });
    }
    side.lastUs = timeUs;
    if (!message || !flow) return;
    if (!known.vl.redundancy || frame.sn === UNKNOWN) {
      if (state.timedBus === UNKNOWN) state.timedBus = bus;
      if (state.timedBus !== bus) return;
    }
    const slot = state.timedBus === UNKNOWN ? state.accepted : (state.ledger.frames[bus] ?? 0);
    for (const port of flow.ports) this.periods?.add(port, timeUs, this.number, slot);
  }

  private finishVl({ track, ledger, recentUs }: VlState): void {
    const { violations } = this;
    const { vl, known, pipeline } = track;
    const { endUs } = this.dissector;
    ledger.finish(endUs);
    for (const bus of BUSES) {
      const { count, firstFrame } = ledger.missingOn(bus);
      violations.add(
        'frame-missing',
        { vl, bus, frame: firstFrame },
        () => `a frame came on bus ${BUS_NAMES[bus === 0 ? 1 : 0]} only`,
        count,
      );
    }
    if (known?.vl.redundancy && ledger.unrelated && ledger.skewUs.count === 0) {
      violations.add(
        'skew-max',
        { vl, frame: ledger.missingOn(1).firstFrame },
        () => 'both buses carry frames, but no frame has its copy within a lap of SNs',
      );
    }
    // Where the capture shows one bus of a VL that may have two, the other may have carried the frame.
    const seen = BUSES.filter((bus) => ledger.frames[bus]);
    const certain = seen.length === 2 || (known !== undefined && !ledger.redundant);
    const place = { vl, bus: seen.length === 1 ? seen[0] : UNKNOWN, frame: ledger.lost.firstFrame };
    const skipped = certain
      ? 'an SN came on none of the buses'
      : 'an SN was skipped, and the capture shows this VL on no other bus';
    violations.add(certain ? 'frame-lost' : 'frame-missing', place, () => skipped, ledger.lost.count);
    for (const { lastUs, tag } of pipeline.openMessages) {
      if (endUs - lastUs > ABANDONED_US || Math.min(...recentUs) > lastUs)
        violations.add('broken-fragment', { vl, frame: tag }, () => 'a fragmented message was never finished');
      else
        violations.add(
          'message-cut',
          { vl, frame: tag },
          () => 'a fragmented message was under way when the capture ended',
        );
    }
  }
}
