import type { Packet } from '../capture/packet.js';
import { type Bus, BUS_SELECTIONS, formatIp } from '../frame/addresses.js';
import { ifKnown, UNKNOWN } from '../frame/datagram.js';
import { PROTOCOL_UDP, WIRE_OVERHEAD } from '../frame/sizes.js';
import { round } from '../support/values.js';
import type { Dissector, Track } from './dissector.js';
import type { Flow } from './flows.js';
import { Gaps } from './gaps.js';
import { Ledger } from './ledger.js';
import { type Bins, Histogram, Spread } from './measures.js';
import type { BusReport, FlowReport, StatisticsReport, VlReport } from './statistics-report.js';

export class VlTally {
  readonly size = new Spread();
  readonly ledger: Ledger;
  readonly gaps: Gaps;
  messages = 0;
  duplicates = 0;
  integrityErrors = 0;
  fragmented = false;

  constructor(
    readonly track: Track,
    readonly histograms: { gap: Histogram; skew: Histogram } | undefined,
  ) {
    this.ledger = new Ledger(track);
    this.gaps = new Gaps(track.known?.bagMs);
  }
}

export class FlowTally {
  readonly size = new Spread();
  readonly gapUs = new Spread();
  frames = 0;
  fragmented = false;
  /** As a mask. */
  buses = 0;
  lastMessageUs = NaN;
  lastUs = NaN;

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

  constructor(
    private readonly dissector: Dissector,
    private readonly withHistograms = false,
  ) {}

  /** Counts the packet that the dissector has just taken. */
  add(packet: Packet): void {
    const { dissector } = this;
    const { frame, track, flow, timeUs } = dissector;
    this.loads[track ? dissector.bus : 2]?.add(Math.max(0, timeUs), (frame.frameSize + WIRE_OVERHEAD) * 8);
    if (flow) this.addToFlow(flow, packet.timed);
    if (!track) return;
    const tally = (this.vls[track.index] ??= new VlTally(
      track,
      this.withHistograms
        ? { gap: new Histogram(1, HISTOGRAM_BINS), skew: new Histogram(0.125, HISTOGRAM_BINS) }
        : undefined,
    ));
    const { bus, verdict } = dissector;
    if (dissector.flaws !== 0) this.flawed++;
    if (verdict === 'message') tally.messages++;
    else if (verdict === 'duplicate') tally.duplicates++;
    else if (verdict === 'integrity') tally.integrityErrors++;
    if (frame.isFragment) tally.fragmented = true;
    tally.size.add(frame.frameSize);
    tally.ledger.add(dissector, packet.number);
    if (!packet.timed) return;
    const gapUs = tally.gaps.add(bus, timeUs, frame.sn);
    if (!tally.histograms) return;
    const { paired, copies } = track.pipeline;
    if (gapUs >= 0) tally.histograms.gap.add(gapUs);
    if (paired && copies && verdict !== 'filtered')
      tally.histograms.skew.add(bus === 1 ? copies.skewUs : -copies.skewUs);
  }

  /** Settles the losses that were still in doubt. Call it once, after the last packet. */
  finish(): void {
    for (const tally of this.vls.filter(Boolean)) tally.ledger.finish(this.dissector.endUs);
  }

  report(): StatisticsReport {
    const { first, endUs, packets, others } = this.dissector;
    const vls = this.vls
      .filter(Boolean)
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

  private addToFlow(flow: Flow, timed: boolean): void {
    const { frame, timeUs, message } = this.dissector;
    if (flow.index === UNKNOWN) {
      this.unlisted++;
      return;
    }
    const tally = (this.flows[flow.index] ??= new FlowTally(flow, timeUs));
    tally.frames++;
    tally.buses |= 1 << this.dissector.bus;
    tally.lastUs = timeUs;
    if (frame.isFragment) tally.fragmented = true;
    // Plain UDP has no pipeline: a datagram counts when its last fragment comes.
    if (flow.afdx ? !message : frame.moreFragments) return;
    tally.size.add(message ? message.size : frame.fragmentOffset + frame.ipPayloadSize - 8);
    if (timed && timeUs >= tally.lastMessageUs) tally.gapUs.add(timeUs - tally.lastMessageUs);
    tally.lastMessageUs = timeUs;
  }

  private reportVl({
    track,
    size,
    ledger,
    gaps,
    messages,
    duplicates,
    integrityErrors,
    histograms,
  }: VlTally): VlReport {
    const { endUs } = this.dissector;
    const jitter = gaps.jitter();
    const side = (bus: Bus): VlReport['A'] => ({
      frames: ledger.frames[bus] ?? 0,
      lost: ledger.buses & (1 << bus) ? ledger.missingOn(bus).count + ledger.lost.count : 0,
    });
    const bagInferred = track.known?.bagMs === undefined;
    return {
      vl: ifKnown(track.vl),
      name: track.known?.vl.name,
      buses: BUS_SELECTIONS[ledger.seenBuses - 1],
      frames: size.count,
      bytes: size.sum,
      messages,
      duplicates,
      integrityErrors,
      framesPerSecond: endUs > 0 ? round((Math.max(...ledger.frames) * 1e6) / endUs) : undefined,
      size: size.range(1, 1),
      gapMs: gaps.allUs.range(1000, 4),
      bagMs: bagInferred && gaps.allUs.count === 0 ? undefined : gaps.bagMs,
      bagInferred,
      jitterUs: jitter && round(jitter.us, 1),
      jitterBasisMs: jitter && round(jitter.basisUs / 1000),
      skewUs: ledger.skewUs.range(1, 1),
      A: side(0),
      B: side(1),
      lostOnAll: ledger.lost.count,
      histograms: histograms && { gapUs: histograms.gap.bins(), skewUs: histograms.skew.bins() },
    };
  }
}

function reportFlow({ flow, frames, size, gapUs, firstUs, lastUs }: FlowTally): FlowReport {
  const periodic = gapUs.count > 1 && gapUs.max < 1.5 * gapUs.min;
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
    jitterUs: periodic ? round(Math.max(gapUs.max - gapUs.mean, gapUs.mean - gapUs.min), 1) : undefined,
    firstS: round(firstUs / 1e6, 6),
    lastS: round(lastUs / 1e6, 6),
  };
}
