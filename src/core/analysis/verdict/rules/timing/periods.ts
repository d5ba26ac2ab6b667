import { FLOAT_ZERO } from '../../../../support/values.js';
import { formatDuration } from '../../../../support/words.js';
import type { Finding, Findings, Unjudged } from '../../findings.js';
import type { KnownPort, KnownVl } from '../../../pipeline/config-index.js';
import type { Window } from '../../../pipeline/sources.js';
import type { Copy } from '../../../sequence/copy.js';
import { allowanceFor, type Allowance } from './allowance.js';
import { PeriodDrift } from './period-drift.js';

/**
 * Frames of ports that the configuration lacks take the VL's slots too, and so may delay a periodic message. Up to this
 * many are allowed for.
 */
const MOST_UNKNOWN_AHEAD = 16;

/** The running totals of a VL that all its periodic ports look at. */
export class VlProgress {
  /** Frames that are not in the capture, or that cannot be read. Any of them may have been a port's message. */
  lost = 0;
  unknownFrames = 0;
  /** The jitter allowed, the skew measured, and the coarseness of the timestamps. */
  slackUs = FLOAT_ZERO;
}

/** Judges one periodic port: whether it keeps its period, starts in time and goes on to the end. */
export class PeriodCheck {
  private readonly allowance: Allowance;
  private readonly drifts: PeriodDrift[];
  private readonly longestUs: number;
  private first: Copy | undefined = undefined;
  private last: Copy | undefined = undefined;
  private gaps = 0;
  /** The sender restarted at this time, and the port has sent nothing since. */
  private restartUs: number | undefined = undefined;
  private restarts = 0;
  private steps = 0;
  private lostBeforeFirst = 0;
  private lostBefore = 0;
  private unknownBefore = 0;
  private unknownAhead = 0;

  constructor(
    readonly port: KnownPort,
    known: KnownVl,
    statedMs: number,
    private readonly progress: VlProgress,
    private readonly findings: Findings,
  ) {
    this.allowance = allowanceFor(port, known, statedMs);
    this.drifts = this.allowance.periodsUs.map((periodUs) => new PeriodDrift(periodUs, this.allowance.bagUs));
    this.longestUs = Math.max(...this.allowance.periodsUs);
  }

  private get slackUs(): number {
    const { waitUs, bagUs } = this.allowance;
    return this.progress.slackUs + waitUs + this.unknownAhead * bagUs;
  }

  add(frame: Copy): void {
    const { last, progress } = this;
    const unknown = progress.unknownFrames - this.unknownBefore;
    if (unknown > this.unknownAhead) this.unknownAhead = Math.min(MOST_UNKNOWN_AHEAD, unknown);
    if (this.restartUs !== undefined) this.resume(frame, this.restartUs);
    else if (last?.epoch === frame.epoch) {
      this.gaps++;
      for (const drift of this.drifts) drift.add(frame, last.timeUs, progress.lost - this.lostBefore, this.slackUs);
    } else if (last) {
      this.steps++;
      for (const drift of this.drifts) drift.restart();
    } else this.lostBeforeFirst = progress.lost;
    this.first ??= frame;
    this.last = frame;
    this.lostBefore = progress.lost;
    this.unknownBefore = progress.unknownFrames;
  }

  /** The sender sent from `firstUs` to `stoppedUs`, and then restarted with `frame`. The pause between is no fault. */
  noteReset(firstUs: number, stoppedUs: number, frame: Copy): void {
    const { restartUs, last } = this;
    const sinceUs = restartUs ?? last?.timeUs ?? firstUs;
    const lost = this.progress.lost - this.lostBefore;
    this.judgeQuiet(
      'port-silent',
      sinceUs,
      stoppedUs,
      lost,
      (time) => `no message in the ${time} before its sender restarted`,
    );
    this.restartUs = frame.timeUs;
    this.restarts++;
  }

  /** The VL was tapped over `window`, and the capture's first packet there came at `firstPacketUs`. */
  finish({ fromUs, toUs }: Window, firstPacketUs: number, unjudged: Unjudged, running?: ReadonlySet<KnownPort>): void {
    const { first, last, restartUs, port } = this;
    const lost = this.progress.lost - this.lostBefore;
    const sinceUs = restartUs ?? last?.timeUs ?? fromUs;
    const silent = this.judgeQuiet('port-silent', sinceUs, toUs, lost, (time) =>
      last || restartUs !== undefined ? `no message in the last ${time}` : `no message in ${time}`,
    );
    if (first && this.restarts === 0)
      this.judgeQuiet(
        // A port that was sending before the window is not starting up, unless its sender is.
        running?.has(port) && first.sn !== 0 ? 'port-silent' : 'port-late',
        firstPacketUs,
        first.timeUs,
        this.lostBeforeFirst,
        (time) => `the first message comes after ${time}`,
        first,
      );
    // The port may keep either period, so it is judged by the one that it is nearer to.
    const { faults } = this.drifts.reduce((best, one) => (one.faults.count < best.faults.count ? one : best));
    if (faults.count > 0) this.keep(this.findings.start('period', { port: port.port }, faults.message), faults);

    const skip = (why: string): void => unjudged.add(['period'], why, port.vl.id);
    if (!last && !silent)
      unjudged.add(
        ['period', 'port-silent'],
        lost > 0
          ? 'frames that are missing or cut short may be the messages of a port that is not seen'
          : 'the capture is too short for a slow port to be overdue',
        port.vl.id,
      );
    else if (this.gaps === 0 && !silent) skip('a periodic port has too few messages in the capture');
    else if (this.gaps > 0 && this.allowance.waitUs > 2 * this.longestUs)
      skip('the configuration lets so many frames go ahead of a periodic port that a short stop would not show');
    if (this.restarts > 0) skip('no time is measured across a restart of the sender');
  }

  private resume(frame: Copy, restartUs: number): void {
    const lost = this.progress.lost - this.lostBefore;
    this.judgeQuiet(
      'port-late',
      restartUs,
      frame.timeUs,
      lost,
      (time) => `the first message comes ${time} after its sender restarts`,
      frame,
    );
    for (const drift of this.drifts) drift.restart();
    this.restartUs = undefined;
  }

  /** Reports a time with no message if it is over two periods and the slack, and says whether it was. */
  private judgeQuiet(
    code: 'port-silent' | 'port-late',
    fromUs: number,
    toUs: number,
    lost: number,
    describe: (time: string) => string,
    at = this.last,
  ): boolean {
    const { longestUs } = this;
    const overUs = toUs - fromUs - (2 + lost) * longestUs - this.slackUs;
    if (!(overUs > 0)) return false;
    const message = (): string =>
      `${describe(formatDuration(toUs - fromUs))}; its period is ${formatDuration(longestUs)}`;
    const finding = this.findings.at(code, { port: this.port.port }, message);
    finding.dropsToExplain = (finding.count === 0 ? 0 : finding.dropsToExplain) + Math.ceil(overUs / longestUs);
    finding.add(fromUs, at?.number ?? Infinity, 0);
    finding.add(toUs, Infinity);
    return true;
  }

  private keep(finding: Finding, faults: Finding): void {
    finding.merge(faults);
    finding.dropsToExplain = faults.dropsToExplain;
  }
}
