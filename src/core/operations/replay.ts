import { Analysis, type CaptureOptions } from '../analysis/analysis.js';
import type { Header, SeenFrame } from '../analysis/pipeline/observer.js';
import { type Board, FRAME_HEADER } from '../board/board.js';
import type { ReplayState } from '../board/schemas.js';
import type { CaptureInput } from '../capture/inputs.js';
import type { Packet } from '../capture/packet.js';
import { BUS_NAMES } from '../frame/addresses.js';
import type { Frame } from '../frame/decode.js';
import { writeDestinationMac } from '../frame/encode.js';
import { ETHERNET_LINK } from '../frame/link-types.js';
import { Flaw } from '../frame/problems.js';
import { ETHERNET_HEADER, MAX_FRAME } from '../frame/sizes.js';
import { LiveFrame } from '../link/live-frame.js';
import { type Criteria, Filter } from '../analysis/filter.js';
import { copyInto, copyOf, round } from '../support/values.js';
import { sleep } from '../support/waiting.js';
import { someOf } from '../support/words.js';
import { requireCapability } from './sending.js';

export interface ReplayOptions extends CaptureOptions {
  criteria: Criteria;
  /** The configuration is that of the bench around a unit. The VLs that it reads are the unit's own, and are left out. */
  isAroundUnit?: boolean;
  speed: number;
  loops: number;
  signal: AbortSignal;
  onProgress?(frames: number): void;
}

export interface ReplayReport {
  frames: number;
  durationS: number;
  /** Frames that the interface would not take. */
  failed: number;
  /** Frames left out, by cause. */
  skipped: Record<string, number>;
  warnings: string[];
}

/** The cause for which a unit's own frames are left out. Played, they would answer for a unit that is not there. */
export const UNIT_OUTPUT = 'unit-output';

/** Frames reach the IOM this long before their time, so that their timing is its thread's and not ours. */
const LEAD_US = 300_000;
const BATCH_BYTES = 30_000;
const MAX_PENDING = 40_000;

/** The frame without its FCS. A cooked capture's Ethernet header is rebuilt. */
function wireBytes(packet: Packet, frame: Frame, macPrefix: number): Uint8Array {
  if (packet.linkType === ETHERNET_LINK) return copyOf(packet.bytes, packet.start, frame.end - packet.start);
  const bytes = new Uint8Array(ETHERNET_HEADER + frame.end - frame.ipStart);
  writeDestinationMac(bytes, macPrefix, frame.vl);
  copyInto(bytes, 6, packet.bytes, frame.macStart, 6);
  bytes[12] = 0x08;
  copyInto(bytes, ETHERNET_HEADER, packet.bytes, frame.ipStart, frame.end - frame.ipStart);
  return bytes;
}

class Replayer {
  readonly report: ReplayReport = { frames: 0, durationS: 0, failed: 0, skipped: {}, warnings: [] };
  private batch: LiveFrame[] = [];
  private batchBytes = 0;
  /** The IOM's clock, less ours. */
  private offsetUs = 0;
  private state: ReplayState = { nowUs: 0, pending: 0, sentUpToUs: 0, failed: 0 };
  /** By the IOM's clock: when the present loop's time is 0, and when the first frame and the latest leave. */
  private originUs = NaN;
  private startUs = NaN;
  private lastUs = NaN;
  private readonly paused = new Set<number>();

  constructor(
    private readonly board: Board,
    private readonly options: ReplayOptions,
    private readonly onWire: boolean,
    private readonly absent: boolean[],
  ) {}

  private get nowUs(): number {
    return performance.now() * 1000 + this.offsetUs;
  }

  async run(inputs: readonly CaptureInput[]): Promise<void> {
    const { options, report } = this;
    await this.flush();
    const failedBefore = this.state.failed;
    for (let loop = 0; loop < options.loops && !options.signal.aborted && (loop === 0 || report.frames > 0); loop++) {
      const notes = await this.play(inputs);
      if (loop === 0) report.warnings = notes;
    }
    while (this.state.pending > 0 && this.state.sentUpToUs < this.lastUs) {
      await sleep(Math.min(100, Math.max(1, (this.lastUs - this.nowUs) / 1000)));
      await this.flush();
    }
    if (this.paused.size > 0)
      report.warnings.push(
        `the board's own frames on VL ${someOf([...this.paused].map(String))} were paused for the replay, since a VL has one sender`,
      );
    report.failed = this.state.failed - failedBefore;
    report.durationS = report.frames > 0 ? round((this.lastUs - this.startUs) / 1e6, 6) : 0;
  }

  /** Plays the files once, and returns what there is to say about them. */
  private async play(inputs: readonly CaptureInput[]): Promise<string[]> {
    const { options, report } = this;
    const analysis = new Analysis(options);
    const filter = new Filter(options.criteria, analysis.configIndex);
    /** Their times are still those of the capture. */
    const due: LiveFrame[] = [];
    analysis.attach({
      frame: ({ header, packet, flaws, timeUs, isReported }: SeenFrame) => {
        const { frame, flow, bus, tappedVl } = header;
        if (!isReported) return;
        // A frame that was tapped in several places was on the bus once.
        const isOtherTap = tappedVl?.isFirstTap === false;
        if (!isOtherTap && frame.afdx && !filter.matches(frame, flow, flaws)) return;
        const cause = isOtherTap ? 'other-tap' : packet.source.messagesOnly ? 'no-frame' : this.obstacle(header);
        if (cause) report.skipped[cause] = (report.skipped[cause] ?? 0) + 1;
        else {
          const bytes = wireBytes(packet, frame, options.macPrefix);
          const damaged = (flaws & (Flaw.badFcs | Flaw.linkError)) !== 0;
          const { length } = bytes;
          due.push(Object.assign(new LiveFrame(), { bytes, captured: length, length, bus, timeUs, damaged }));
        }
      },
    });
    this.originUs = NaN;
    await analysis.open(inputs);
    await analysis.read({
      signal: options.signal,
      isFull: () => due.length > 0,
      flush: () => this.send(due.splice(0)),
    });
    return analysis.notes.map(({ message }) => message);
  }

  /** True if it was stopped. */
  private async send(frames: readonly LiveFrame[]): Promise<boolean> {
    const { options, report } = this;
    for (const frame of frames) {
      if (options.signal.aborted) break;
      if (report.frames === 0) this.startUs = this.lastUs = this.nowUs + LEAD_US;
      // A loop starts one mean gap after the one before it ends.
      if (Number.isNaN(this.originUs))
        this.originUs =
          this.lastUs + (this.lastUs - this.startUs) / Math.max(1, report.frames - 1) - frame.timeUs / options.speed;
      const timeUs = (frame.timeUs = Math.max(this.lastUs, this.originUs + frame.timeUs / options.speed));
      const isFull = this.batchBytes + frame.length > BATCH_BYTES || this.state.pending > MAX_PENDING;
      if ((isFull || timeUs > this.nowUs + 1.5 * LEAD_US) && !(await this.makeRoom(timeUs))) break;
      this.batch.push(frame);
      this.batchBytes += frame.length + FRAME_HEADER;
      this.lastUs = timeUs;
      report.frames++;
    }
    if (this.batch.length > 0) await this.flush();
    return options.signal.aborted;
  }

  private obstacle({ frame, flaws, bus, tappedVl }: Header): string | undefined {
    if (!frame.afdx) return 'not-afdx';
    if (this.options.isAroundUnit && tappedVl?.known?.vl.direction === 'read') return UNIT_OUTPUT;
    if (flaws & Flaw.snapped) return 'snapped';
    if (flaws & Flaw.noVl) return 'no-vl';
    if (frame.frameSize > MAX_FRAME + 32) return 'oversize';
    // A card would give the frame a good FCS, and so make a damaged frame look sound.
    if (this.onWire && flaws & Flaw.badFcs) return 'bad-fcs';
    if (this.onWire && flaws & Flaw.linkError) return 'link-error';
    return this.absent[bus] ? `no-bus-${BUS_NAMES[bus].toLowerCase()}` : undefined;
  }

  /** Sends what has gathered, and waits until a frame for `timeUs` is due at the IOM. False if stopped meanwhile. */
  private async makeRoom(timeUs: number): Promise<boolean> {
    const { signal } = this.options;
    await this.flush();
    while (!signal.aborted && (this.state.pending > MAX_PENDING || timeUs > this.nowUs + 1.2 * LEAD_US)) {
      await sleep(Math.min(200, Math.max(2, (timeUs - LEAD_US - this.nowUs) / 1000)), signal);
      await this.flush();
    }
    return !signal.aborted;
  }

  private async flush(): Promise<void> {
    const { batch } = this;
    [this.batch, this.batchBytes] = [[], 0];
    this.state = await this.board.replay(batch);
    for (const vl of this.state.paused ?? []) this.paused.add(vl);
    this.offsetUs = this.state.nowUs - performance.now() * 1000;
    this.options.onProgress?.(this.report.frames);
  }
}

/** Puts a capture's AFDX frames on the IOM's buses with their own timing, and returns once the last has left. */
export async function replay(
  board: Board,
  inputs: readonly CaptureInput[],
  options: ReplayOptions,
): Promise<ReplayReport> {
  await requireCapability(board, 'replay', 'raw frames');
  const onWire = (await board.info()).backend === 'ethernet';
  const { links } = await board.stats(false);
  const absent = BUS_NAMES.map((name) => onWire && links[name].interface === undefined);
  const replayer = new Replayer(board, options, onWire, absent);
  await replayer.run(inputs);
  return replayer.report;
}
