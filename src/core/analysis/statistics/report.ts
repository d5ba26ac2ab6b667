import type { Bins, Range } from './measures.js';

// What `pcap stats --json` prints. Frame sizes count the FCS; a flow's sizes are those of its payloads.

export interface VlReport {
  vl?: number;
  name?: string;
  /** The interfaces, when the VL was captured in several places. It then has an entry for each. */
  tap?: string;
  buses?: string;
  frames: number;
  bytes: number;
  messages: number;
  duplicates: number;
  integrityErrors: number;
  /** On the busier bus, over the whole capture. */
  framesPerSecond?: number;
  size?: Range;
  gapMs?: Range;
  bagMs?: number;
  bagInferred: boolean;
  jitterUs?: number;
  jitterBasisMs?: number;
  skewUs?: Range;
  A: { frames: number; lost: number };
  B: { frames: number; lost: number };
  /** Counted in each bus's `lost` too. */
  lostOnAll: number;
  /** The times that its sender restarted. */
  resets: number;
  histograms?: { gapUs?: Bins; skewUs?: Bins };
}

export interface FlowReport {
  afdx: boolean;
  vl?: number;
  port?: string;
  protocol: 'udp' | 'icmp';
  src: string;
  srcPort?: number;
  dst: string;
  dstPort?: number;
  frames: number;
  messages: number;
  bytes: number;
  size?: Range;
  gapMs?: Range;
  jitterUs?: number;
  firstS: number;
  lastS: number;
}

export interface StatisticsReport {
  /** AFDX frames; `packets` counts everything. */
  frames: number;
  messages: number;
  duplicates: number;
  integrityErrors: number;
  resets: number;
  /** Packets that the recorder says it dropped. They may be among the lost ones. */
  captureDrops: number;
  framesWithProblems: number;
  packets: number;
  otherPackets: number;
  bytes: number;
  start?: number;
  durationS: number;
  A: BusReport;
  B: BusReport;
  /** Mbit/s on the wire, preamble and gap included, in bins of `binS` from the start. */
  load: { binS: number; A: number[]; B: number[]; other: number[] };
  vls: VlReport[];
  flows: FlowReport[];
  /** Frames of flows past the limit, which are in the totals but in no entry of `flows`. */
  unlistedFlowFrames: number;
}

export interface BusReport {
  frames: number;
  lost: number;
  meanMbps: number;
  peakMbps: number;
}

export interface CaptureStats extends StatisticsReport {
  /** What makes the figures doubtful, such as a file that is cut short. */
  warnings: string[];
}
