import type { CaptureInput } from '../../capture/inputs.js';
import type { CaptureNote } from '../../capture/notes.js';
import { BUS_SELECTIONS, BUSES, type Bus, formatIp } from '../../frame/addresses.js';
import { ifKnown, UNKNOWN } from '../../frame/datagram.js';
import { PROTOCOL_UDP, TRANSPORT_HEADER } from '../../frame/sizes.js';
import { round } from '../../support/values.js';
import { plural } from '../../support/words.js';
import { Analysis, type CaptureOptions, type Read } from '../analysis.js';
import { clockNote, suspectsClocks } from '../clocks/symptoms.js';
import { describePauses } from '../pipeline/series.js';
import type { CaptureContext, Header, Observer, SeenFrame } from '../pipeline/observer.js';
import type { TappedVl, VlObserver } from '../pipeline/tapped-vl.js';
import { lossesOf, lostOn, overdueOn, tapWindowsOf } from '../sequence/losses.js';
import { skewOf } from '../sequence/pairing.js';
import { isWithin, Tally } from '../tally.js';
import type { Bins } from './measures.js';
import type { BusReport, CaptureStats, FlowReport, StatisticsReport, VlReport } from './report.js';
import { bitsOf, type FlowTally, OTHER_LOAD, Totals, VlTally } from './tallies.js';

/** What the sequences show of how a capture was made, for a command that has no verdict to say it in. */
export function sequenceNotes({ tappedVls, scope }: CaptureContext): CaptureNote[] {
  const reported = tappedVls.filter(({ vl }) => scope.hasVl(vl));
  const repeats = reported.flatMap(({ sequence }) => sequence.records.map(({ faults }) => faults.mirrored));
  const { count } = Tally.sum(repeats).partIn(scope.window);
  const message = `the frame before comes again within 100 µs ${plural(count, 'time')}; if the capture is from a mirror port, give --dedupe`;
  const notes = suspectsClocks(tappedVls) ? [clockNote()] : [];
  return count > 0 ? [...notes, { code: 'duplicate-frame', count, message }] : notes;
}

/** Totals, load over time, and figures for each VL and flow, in memory that does not grow with the capture. */
export class Statistics implements Observer {
  readonly vls = new Map<TappedVl, VlTally>();
  readonly totals = new Totals();

  constructor(
    readonly context: CaptureContext,
    private readonly withHistograms = false,
  ) {}

  /** Gathers the statistics of one or more files. */
  static async of(inputs: readonly CaptureInput[], options: CaptureOptions, read: Read): Promise<Statistics> {
    const analysis = new Analysis(options);
    const statistics = analysis.attach(new Statistics(analysis));
    await analysis.open(inputs);
    await read(analysis);
    return statistics;
  }

  followVl(tappedVl: TappedVl): VlObserver {
    const { window } = this.context.scope;
    const tally = new VlTally(tappedVl, this.totals, this.withHistograms);
    const { histograms } = tally;
    this.vls.set(tappedVl, tally);
    if (!histograms) return tally;
    return {
      carried: (log) => tally.carried(log),
      sent(frame) {
        if (frame.twin?.epoch === frame.epoch && isWithin(window, frame.timeUs))
          histograms.skew.add(skewOf(frame, frame.twin));
      },
    };
  }

  /** Packets that are not AFDX belong to no VL, and so come one by one. */
  wants({ tappedVl }: Header): boolean {
    return !tappedVl;
  }

  frame({ header: { frame, flow }, packet, timeUs, isReported }: SeenFrame): void {
    if (!isReported) return;
    this.totals.loads[OTHER_LOAD].add(Math.max(0, timeUs), bitsOf(1, frame.frameSize));
    const tally = flow && this.totals.flowOf(flow, 1);
    tally?.addFrames(1, timeUs, packet.timed ? timeUs : 0, 0, frame.isFragment);
    // Plain UDP has no receiver: a datagram counts when its last fragment comes.
    const size = frame.fragmentOffset + frame.ipPayloadSize - TRANSPORT_HEADER;
    if (!frame.moreFragments) tally?.addMessage(size, UNKNOWN, timeUs, packet.timed, packet.epoch);
  }

  /** What makes the figures doubtful, once the analysis has finished. */
  get notes(): CaptureNote[] {
    const pauses = describePauses(this.context.interfaces);
    const remark = pauses === undefined ? [] : [{ message: `${pauses}; rates and mean loads count that time too` }];
    return [...this.context.notes, ...sequenceNotes(this.context), ...remark];
  }

  /** What `pcap stats` prints. */
  summary(): CaptureStats {
    return { ...this.report(), warnings: this.notes.map(({ message }) => message) };
  }

  /** With `isRunning`, the figures so far, in which a copy that is overdue counts as lost. */
  report(isRunning = false): StatisticsReport {
    const { clock, interfaces, counts, scope } = this.context;
    const { lastUs, packets, others } = counts;
    const endUs = Math.max(0, lastUs);
    const { loads, flows, flawed, unlisted } = this.totals;
    const vls = [...this.vls.values()]
      .filter(({ size, tappedVl }) => size.count > 0 || (scope.window && !scope.ports && scope.hasVl(tappedVl.vl)))
      .map((tally) => this.reportVl(tally, endUs, isRunning))
      // A window may lie wholly within a VL's outage.
      .filter(({ frames, A, B }) => frames + A.lost + B.lost > 0)
      .sort((a, b) => (a.vl ?? -1) - (b.vl ?? -1));
    const sum = (pick: (vl: VlReport) => number): number => vls.reduce((total, vl) => total + pick(vl), 0);
    // Each histogram is stretched over the whole capture, so that all three end up with the same bins.
    const [A, B, other] = loads.map((load) => {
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
      captureDrops: interfaces.all.reduce((total, { reportedDrops }) => total + reportedDrops, 0),
      framesWithProblems: flawed,
      packets,
      otherPackets: others,
      bytes: sum((vl) => vl.bytes),
      start: lastUs > -Infinity ? clock.sec + clock.nsec / 1e9 : undefined,
      durationS: round(endUs / 1e6, 9),
      A: bus('A', A),
      B: bus('B', B),
      load: { binS: (A?.width ?? 0) / 1e6, A: mbps(A), B: mbps(B), other: mbps(other) },
      vls,
      flows: flows
        .filter((tally) => tally !== undefined)
        .map(reportFlow)
        .sort((a, b) => (a.vl ?? Infinity) - (b.vl ?? Infinity) || 0),
      unlistedFlowFrames: unlisted,
    };
  }

  private reportVl(tally: VlTally, endUs: number, isRunning: boolean): VlReport {
    const { tappedVl, size, frames, gaps, messages, duplicates, integrityErrors, histograms } = tally;
    const { sequence } = tappedVl;
    const { window } = this.context.scope;
    const jitter = gaps.jitter();
    const tapWindows = tapWindowsOf(tappedVl, this.context);
    const losses = lossesOf(sequence, tapWindows);
    const side = (bus: Bus): VlReport['A'] => ({
      frames: frames[bus],
      lost:
        lostOn(bus, losses, sequence).partIn(window).count +
        (isRunning && tapWindows[bus] ? overdueOn(bus, sequence, endUs) : 0),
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
      skewUs: sequence.pairing.reportedSkewUs.range(1, 1),
      A: side(0),
      B: side(1),
      lostOnAll: Tally.sum(losses.skips.map(({ episode }) => episode)).partIn(window).count,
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
