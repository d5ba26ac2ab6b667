import { DEFAULT_SKEW_MAX_MS, type VlConfig } from '../config/model.js';
import { digest } from '../frame/checksums.js';
import { UNKNOWN, type Datagram } from '../frame/datagram.js';
import type { Frame } from '../frame/decode.js';
import { Flaw, UNREADABLE } from '../frame/problems.js';
import { HALF_RING, snDistance } from '../frame/sequence.js';
import { BlindCopyMatcher, CopyMatcher } from './copies.js';
import { Reassembler } from './reassembly.js';
import { passesIntegrity, RedundancyManager, type SnPlace } from './redundancy.js';

export type FrameOutcome = 'message' | 'fragment' | 'unreadable' | 'integrity' | 'duplicate';

const OF_WHOLE_DATAGRAM = Flaw.badLength | Flaw.badUdpChecksum | Flaw.badIcmpChecksum | Flaw.unexpectedFragments;

/** The frames that go on to reassembly: one stream for the VL, or one a bus when both copies are delivered. */
class FragmentStream {
  lastSn = UNKNOWN;
  reassembler: Reassembler | undefined = undefined;
}

/** Integrity check, redundancy management and reassembly for one VL. The board and the capture commands share it. */
export class Pipeline {
  // What `accept` found, valid until the next call.
  message: Datagram | undefined = undefined;
  discarded = 0;
  orphanFragment = false;
  /** What the receiver found wrong with the frame, or with a datagram that it completed. */
  flaws = 0;

  /** The frame is the second of an A/B pair. */
  paired = false;
  private readonly skewMaxUs: number;
  private readonly copies: CopyMatcher | undefined;
  private readonly integrity: boolean;
  private readonly forbidsFragments: boolean;
  private readonly redundancy: RedundancyManager | undefined;
  private blindCopies: BlindCopyMatcher | undefined = undefined;
  private readonly previous = [UNKNOWN, UNKNOWN];
  private readonly streams = [new FragmentStream(), new FragmentStream()] as const;

  /** Without a VL, everything is on. Pairing copies serves only `skewExceeded`, so a caller can skip it. */
  constructor(vl?: VlConfig, pairCopies = true) {
    const both = (vl?.buses ?? 'AB') === 'AB';
    this.skewMaxUs = (vl?.skewMaxMs ?? DEFAULT_SKEW_MAX_MS) * 1000;
    this.integrity = vl?.integrity ?? true;
    this.forbidsFragments = vl?.fragmentation === false;
    this.copies = both && pairCopies ? new CopyMatcher(this.skewMaxUs) : undefined;
    this.redundancy = both && (vl?.redundancy ?? true) ? new RedundancyManager(this.skewMaxUs) : undefined;
  }

  get skewExceeded(): boolean {
    return this.paired && this.redundancy !== undefined && (this.copies?.skewUs ?? 0) > this.skewMaxUs;
  }

  /** Makes the next frame on a bus its first, as after a time of not listening. */
  forgetBus(bus: number): void {
    this.previous[bus] = UNKNOWN;
  }

  /** The destination UDP ports of the messages that still lack a fragment. */
  get openPorts(): number[] {
    return this.streams.flatMap(({ reassembler }) => reassembler?.openPorts ?? []);
  }

  /** Discards the messages whose next fragment is overdue, and returns how many. No later frame may come to do that. */
  expire(nowUs: number): number {
    const before = this.openPorts.length;
    for (const { reassembler } of this.streams) reassembler?.expire(nowUs);
    return before - this.openPorts.length;
  }

  /** See `SnPlace`. With no redundancy management, each bus has a sequence of its own, and only that of `bus` is saved. */
  savePlace(place: SnPlace, bus: number): void {
    const { redundancy, previous } = this;
    const { lastSn } = this.streamOf(bus);
    const snOn = (one: number): number =>
      lastSn !== UNKNOWN && (redundancy ?? one === bus) ? (previous[one] ?? UNKNOWN) : UNKNOWN;
    place.snOnA = snOn(0);
    place.snOnB = snOn(1);
    place.lastSn = lastSn;
    place.skewMaxUs = -Infinity;
    redundancy?.savePlace(place);
  }

  restorePlace(place: SnPlace): void {
    if (place.snOnA !== UNKNOWN) this.previous[0] = place.snOnA;
    if (place.snOnB !== UNKNOWN) this.previous[1] = place.snOnB;
    this.streamOf(place.snOnA === UNKNOWN ? 1 : 0).lastSn = place.lastSn;
    this.redundancy?.restorePlace(place);
  }

  /** In place of `accept`, for a fragment that `SnPlace.choosePlainly` has delivered. Returns the message that it completes. */
  acceptFragment(frame: Frame, bus: number, nowUs: number): Datagram | undefined {
    this.discarded = this.flaws = 0;
    return this.reassemble(this.streamOf(bus), frame, nowUs) === 'message' ? this.message : undefined;
  }

  accept(frame: Frame, bus: number, nowUs: number): FrameOutcome {
    const { sn } = frame;
    this.message = undefined;
    this.paired = this.orphanFragment = false;
    this.discarded = this.flaws = 0;
    const sequenced = sn !== UNKNOWN && frame.vl !== UNKNOWN;
    const snapped = (frame.flaws & Flaw.snapped) !== 0;
    const stream = this.streamOf(bus, sequenced || snapped);
    if (snapped) {
      // The frame had an SN that we cannot see, so the next one cannot be judged against the last that we saw.
      this.previous[bus] = stream.lastSn = UNKNOWN;
      this.blindCopies ??= new BlindCopyMatcher(this.skewMaxUs);
      if (this.redundancy && this.blindCopies.match(bus, nowUs, digest(frame.bytes, frame.ipStart, frame.end)))
        return 'duplicate';
    }
    if (sequenced) {
      const suspect = this.integrity && !passesIntegrity(this.previous[bus] ?? UNKNOWN, sn);
      this.previous[bus] = sn;
      if (this.copies) {
        this.paired = this.copies.match(bus, sn, nowUs, digest(frame.bytes, frame.ipStart, frame.end), suspect);
      }
      if (suspect) {
        this.flaws = Flaw.sequenceError;
        return 'integrity';
      }
      const zeroDigest = sn === 0 ? digest(frame.bytes, frame.ipStart, frame.end) : 0;
      const choice = this.redundancy ? this.redundancy.choose(bus, sn, nowUs, zeroDigest) : 'deliver';
      if (choice === 'drop') return 'duplicate';
      // A fragment from before a restart cannot be finished, since the restart discarded its message.
      if (choice === 'deliver') this.follow(stream, sn);
      else if (frame.isFragment) {
        this.orphanFragment = true;
        this.flaws = Flaw.brokenFragment;
        return 'fragment';
      }
    }
    if (frame.flaws & UNREADABLE || frame.protocol === UNKNOWN) return 'unreadable';
    if (frame.isFragment) return this.reassemble(stream, frame, nowUs);
    this.message = frame;
    return 'message';
  }

  /** With redundancy management the buses have been merged, as far as frames can be. Otherwise each bus has its own fragments. */
  private streamOf(bus: number, canMerge = true): FragmentStream {
    return this.streams[bus === 1 && (this.redundancy === undefined || !canMerge) ? 1 : 0];
  }

  /** Tells reassembly if frames were lost before this one, or if the sender restarted. */
  private follow(stream: FragmentStream, sn: number): void {
    const step = stream.lastSn === UNKNOWN ? 1 : snDistance(stream.lastSn, sn);
    const restarted = sn === 0 || step > HALF_RING;
    stream.lastSn = sn;
    const { reassembler } = stream;
    if (!reassembler || (step === 1 && !restarted)) return;
    const before = reassembler.discarded;
    if (restarted) reassembler.noteReset();
    else reassembler.noteGap();
    this.discarded = reassembler.discarded - before;
    if (this.discarded > 0) this.flaws = Flaw.brokenFragment;
  }

  private reassemble(stream: FragmentStream, frame: Frame, nowUs: number): FrameOutcome {
    const reassembler = (stream.reassembler ??= new Reassembler());
    const { discarded, orphanFragments, message } = reassembler;
    const complete = reassembler.add(frame, nowUs);
    this.discarded += reassembler.discarded - discarded;
    this.orphanFragment = reassembler.orphanFragments > orphanFragments;
    if (this.discarded > 0 || this.orphanFragment) this.flaws = Flaw.brokenFragment;
    if (!complete) return 'fragment';
    // The message is marked and not dropped, since stored files may have frag_en="no" only because a tool filled it in.
    if (this.forbidsFragments) message.flaws |= Flaw.unexpectedFragments;
    this.flaws |= message.flaws & OF_WHOLE_DATAGRAM;
    if (message.flaws & UNREADABLE) return 'unreadable';
    this.message = message;
    return 'message';
  }
}

/** The counter under which a receiver drops a frame for its own bytes, before it looks at the VL. */
export function sanityFault(flaws: number): 'link_err' | 'bus_not_match' | 'ip_hdr_err' | undefined {
  if (flaws & (Flaw.badFcs | Flaw.linkError | Flaw.badSrcMac)) return 'link_err';
  if (flaws & Flaw.busMismatch) return 'bus_not_match';
  return flaws & (Flaw.notIp | Flaw.badIpHeader | Flaw.badLength) ? 'ip_hdr_err' : undefined;
}
