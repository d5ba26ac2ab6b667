import type { CaptureNote } from '../../capture/capture.js';
import type { Packet } from '../../capture/packet.js';
import { BOTH_BUSES, BUS_SELECTIONS, BUSES, formatIp, type Bus } from '../../frame/addresses.js';
import { ifKnown, UNKNOWN } from '../../frame/datagram.js';
import { PROTOCOL_UDP, WIRE_OVERHEAD } from '../../frame/sizes.js';
import { round } from '../../support/values.js';
import { plural } from '../../support/words.js';
import { clockNote, suspectsClocks } from '../clocks/symptoms.js';
import type { Dissector } from '../pipeline/dissector.js';
import type { Flow } from '../pipeline/flows.js';
import type { TappedVl } from '../pipeline/tapped-vl.js';
import type { SentListener } from '../sequence/audit.js';
import type { Copy } from '../sequence/copy.js';
import { lossesOf, lostOn, overdueOn, tapWindowsOf } from '../sequence/losses.js';
import { skewOf } from '../sequence/pairing.js';
import { VlSequence } from '../sequence/vl-sequence.js';
import { Tally } from '../tally.js';
import { Gaps } from './gaps.js';
import { Histogram, Spread, type Bins } from './measures.js';
import type { BusReport, FlowReport, StatisticsReport, VlReport } from './report.js';
import { Rhythm } from './rhythm.js';

export class VlTally implements SentListener {
  readonly size = new Spread();
  readonly frames = [0, 0];
  readonly sequence: VlSequence;
  readonly gaps: Gaps;
  messages = 0;
  duplicates = 0;
  integrityErrors = 0;
  fragmented = false;

  constructor(
    readonly tappedVl: TappedVl,
    readonly histograms: { gap: Histogram; skew: Histogram } | undefined,
  ) {
    this.sequence = new VlSequence(tappedVl, histograms && this);
    this.gaps = new Gaps(tappedVl.known?.bagMs);
  }

  sent(frame: Copy): void {
    if (frame.twin?.epoch === frame.epoch) this.histograms?.skew.add(skewOf(frame, frame.twin));
  }
}

export class FlowTally {
  readonly size = new Spread();
  readonly gapUs = new Spread();
  readonly rhythm = new Rhythm();
  frames = 0;
  fragmented = false;
  /** As a mask. */
  buses = 0;
  lastMessageUs = NaN;
  lastUs = NaN;
  lastSn = UNKNOWN;
  epoch = 0;

  constructor(
    readonly flow: Flow,
    readonly firstUs: number,
  ) {}
}

const LOAD_BINS = 256;
const HISTOGRAM_BINS = 48;

/** Totals, load over time, and figures for each VL and flow, in memory that does not grow with the capture. */
export class Statistics {
  readonly vls: VlTally[] = [];
  readonly flows: FlowTally[] = [];
  /** Bus A, bus B, and all that is not AFDX. */
  private readonly loads = [0, 1, 2].map(() => new Histogram(1000, LOAD_BINS));
  private flawed = 0;
  private unlisted = 0;
  private finished = false;

  constructor(
    private readonly dissector: Dissector,
    private readonly withHistograms = false,
  ) {}

  /**
   * Takes the packet that the dissector has just decoded. One that a filter does not `show` is in no figure, but is
   * still followed, or it would look lost.
   */
  add(packet: Packet, show = true): void {
    const { dissector } = this;
    const { frame, tappedVl, flow, timeUs, bus } = dissector;
    const tally = tappedVl && (this.vls[tappedVl.index] ??= this.newTally(tappedVl));
    tally?.sequence.add(dissector);
    if (!show || !dissector.isOfChosenPort) return;
    // A frame that is tapped in several places is on the bus once.
    if (!tappedVl || tappedVl === tappedVl.taps.tappedVls[0])
      this.loads[tappedVl && !tappedVl.messagesOnly ? bus : 2]?.add(
        Math.max(0, timeUs),
        (frame.frameSize + WIRE_OVERHEAD) * 8,
      );
    if (flow) this.addToFlow(flow, packet.timed);
    if (!tally) return;
    if (dissector.flaws !== 0) this.flawed++;
    if (dissector.message) tally.messages++;
    else if (dissector.outcome === 'duplicate') tally.duplicates++;
    else if (dissector.outcome === 'integrity') tally.integrityErrors++;
    if (frame.isFragment) tally.fragmented = true;
    tally.size.add(frame.frameSize);
    if (!tally.tappedVl.messagesOnly) tally.frames[bus] = (tally.frames[bus] ?? 0) + 1;
    if (!packet.timed || dissector.mirrored) return;
    const gapUs = tally.gaps.add(dissector);
    if (gapUs >= 0) tally.histograms?.gap.add(gapUs);
  }

  /** Takes over the VLs that another thread has followed. */
  adopt(other: Statistics): void {
    for (const tally of other.vls.filter(Boolean)) this.vls.push(tally);
    for (const tally of other.flows.filter(Boolean)) this.flows.push(tally);
    for (const [i, load] of other.loads.entries()) this.loads[i]?.merge(load);
    this.flawed += other.flawed;
  }

  /** Settles the losses that were still in doubt, and says what makes the figures doubtful. Call it once, at the end. */
  finish(): CaptureNote[] {
    const sequences = this.vls.filter(Boolean).map(({ sequence }) => sequence);
    this.finished = true;
    for (const sequence of sequences) sequence.finish();
    const notes = suspectsClocks(sequences) ? [clockNote()] : [];
    const { count } = Tally.sum(sequences.flatMap(({ records }) => records.map(({ mirrored }) => mirrored)));
    const message = `the frame before comes again within 100 µs ${plural(count, 'time')}; if the capture is from a mirror port, give --dedupe`;
    return count > 0 ? [...notes, { code: 'duplicate-frame', count, message }] : notes;
  }

  report(): StatisticsReport {
    const { first, endUs, packets, others, sources } = this.dissector;
    sources.takeStock();
    const vls = this.vls
      .filter(({ size }) => size.count > 0)
      .map((tally) => this.reportVl(tally))
      .sort((a, b) => (a.vl ?? -1) - (b.vl ?? -1));
    const sum = (pick: (vl: VlReport) => number): number => vls.reduce((total, vl) => total + pick(vl), 0);
    // Each histogram is stretched over the whole capture, so that all three end up with the same bins.
    const [A, B, other] = this.loads.map((load) => {
      for (const timeUs of [0, endUs]) load.add(timeUs, 0);
      return load.bins();
    });
    const mbps = (bins: Bins | undefined): number[] => bins?.values.map((bits) => round(bits / bins.width, 4)) ?? [];
    const bus = (name: 'A' | 'B', bins: Bins | undefined): BusReport => ({
      frames: sum((vl) => vl[name].frames),
      lost: sum((vl) => vl[name].lost),
      meanMbps: endUs > 0 ? round((bins?.values.reduce((total, bits) => total + bits, 0) ?? 0) / endUs, 4) : 0,
      peakMbps: Math.max(0, ...mbps(bins)),
    });
    return {
      frames: sum((vl) => vl.frames),
      messages: sum((vl) => vl.messages),
      duplicates: sum((vl) => vl.duplicates),
      integrityErrors: sum((vl) => vl.integrityErrors),
      resets: sum((vl) => vl.resets),
      captureDrops: sources.all.reduce((total, { described }) => total + described.drops, 0),
      framesWithProblems: this.flawed,
      packets,
      otherPackets: others,
      bytes: sum((vl) => vl.bytes),
      start: first && first.sec + first.nsec / 1e9,
      durationS: round(endUs / 1e6, 9),
      A: bus('A', A),
      B: bus('B', B),
      load: { binS: (A?.width ?? 0) / 1e6, A: mbps(A), B: mbps(B), other: mbps(other) },
      vls,
      flows: this.flows
        .filter(Boolean)
        .map(reportFlow)
        .sort((a, b) => (a.vl ?? Infinity) - (b.vl ?? Infinity) || 0),
      unlistedFlowFrames: this.unlisted,
    };
  }

  private newTally(tappedVl: TappedVl): VlTally {
    const gap = (): Histogram => new Histogram(1, HISTOGRAM_BINS);
    return new VlTally(
      tappedVl,
      this.withHistograms ? { gap: gap(), skew: new Histogram(0.125, HISTOGRAM_BINS) } : undefined,
    );
  }

  private addToFlow(flow: Flow, timed: boolean): void {
    const { frame, timeUs, epoch, message } = this.dissector;
    if (flow.index === UNKNOWN) {
      this.unlisted++;
      return;
    }
    const tally = (this.flows[flow.index] ??= new FlowTally(flow, timeUs));
    tally.frames++;
    tally.buses |= this.dissector.tappedVl?.messagesOnly ? BOTH_BUSES : 1 << this.dissector.bus;
    tally.lastUs = timeUs;
    if (frame.isFragment) tally.fragmented = true;
    // Plain UDP has no pipeline: a datagram counts when its last fragment comes.
    if (flow.afdx ? !message : frame.moreFragments) return;
    tally.size.add(message ? message.size : frame.fragmentOffset + frame.ipPayloadSize - 8);
    const gapUs = timeUs - tally.lastMessageUs;
    // With no redundancy management, a receiver delivers both copies. The time between those is skew, and no gap.
    if (flow.known?.vl.redundancy === false && frame.sn === tally.lastSn && frame.sn !== UNKNOWN) return;
    if (timed && gapUs >= 0 && epoch === tally.epoch) {
      tally.gapUs.add(gapUs);
      if (frame.sn !== 0 || tally.lastSn === 0) tally.rhythm.add(gapUs);
    }
    tally.epoch = epoch;
    tally.lastSn = frame.sn;
    tally.lastMessageUs = timeUs;
  }

  private reportVl({
    tappedVl,
    size,
    frames,
    sequence,
    gaps,
    messages,
    duplicates,
    integrityErrors,
    histograms,
  }: VlTally): VlReport {
    const { endUs } = this.dissector;
    const jitter = gaps.jitter();
    const tapWindows = tapWindowsOf(sequence, this.dissector);
    const losses = lossesOf(sequence, tapWindows);
    const side = (bus: Bus): VlReport['A'] => ({
      frames: frames[bus] ?? 0,
      lost: lostOn(bus, losses, sequence) + (this.finished || !tapWindows[bus] ? 0 : overdueOn(bus, sequence, endUs)),
    });
    const bagInferred = tappedVl.known?.bagMs === undefined;
    return {
      vl: ifKnown(tappedVl.vl),
      name: tappedVl.known?.vl.name,
      tap: tappedVl.tapName,
      buses: BUS_SELECTIONS[BUSES.reduce<number>((mask, bus) => mask + (frames[bus] ? 1 << bus : 0), 0) - 1],
      frames: size.count,
      bytes: size.sum,
      messages,
      duplicates,
      integrityErrors,
      framesPerSecond:
        endUs > 0 ? round(((tappedVl.messagesOnly ? size.count : Math.max(...frames)) * 1e6) / endUs) : undefined,
      size: size.range(1, 1),
      gapMs: gaps.allUs.range(1000, 4),
      bagMs: bagInferred && gaps.allUs.count === 0 ? undefined : gaps.bagMs,
      bagInferred,
      jitterUs: jitter && round(jitter.us, 1),
      jitterBasisMs: jitter && round(jitter.basisUs / 1000),
      skewUs: sequence.pairing.skewUs.range(1, 1),
      A: side(0),
      B: side(1),
      lostOnAll: Tally.sum(losses.skips.map(({ episode }) => episode)).count,
      resets: sequence.incomparable ? 0 : sequence.audit.resets.count,
      histograms: histograms && { gapUs: histograms.gap.bins(), skewUs: histograms.skew.bins() },
    };
  }
}

function reportFlow({ flow, frames, size, gapUs, rhythm, firstUs, lastUs }: FlowTally): FlowReport {
  const { count, min, mean, max } = gapUs;
  const fromMeanUs = count > 1 && max < 1.5 * min ? Math.max(max - mean, mean - min) : undefined;
  const jitterUs = rhythm.jitter(true)?.us ?? fromMeanUs ?? rhythm.jitter(false)?.us;
  return {
    afdx: flow.afdx,
    vl: ifKnown(flow.vl),
    port: flow.ports[0]?.port,
    protocol: flow.protocol === PROTOCOL_UDP ? 'udp' : 'icmp',
    src: formatIp(flow.src),
    srcPort: ifKnown(flow.srcPort),
    dst: formatIp(flow.dst),
    dstPort: ifKnown(flow.dstPort),
    frames,
    messages: size.count,
    bytes: size.sum + 0,
    size: size.range(1, 1),
    gapMs: gapUs.range(1000, 4),
    jitterUs: jitterUs === undefined ? undefined : round(jitterUs, 1),
    firstS: round(firstUs / 1e6, 6),
    lastS: round(lastUs / 1e6, 6),
  };
}
