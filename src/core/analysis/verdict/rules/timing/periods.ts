import { FLOAT_ZERO } from '../../../../support/values.js';
import { formatDuration } from '../../../../support/words.js';
import type { Findings, Skip } from '../../findings.js';
import type { KnownPort, KnownVl } from '../../../pipeline/config-index.js';
import type { Copy } from '../../../sequence/copy.js';
import { type Span, Tally } from '../../../tally.js';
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
  /** Its first message and its latest. Their times are NaN until they have come. */
  private readonly first = { timeUs: NaN, number: Infinity };
  private lastUs = NaN;
  private lastNumber = Infinity;
  private epoch = -1;
  private gaps = 0;
  /** When the sender restarted or the recorder resumed, if the port has sent nothing since. */
  private restart: { timeUs: number; what: string } | undefined = undefined;
  private hasRestarted = false;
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
    this.drifts = this.allowance.periodsUs.map(
      (periodUs) => new PeriodDrift(periodUs, this.allowance.bagUs, findings.window),
    );
    this.longestUs = Math.max(...this.allowance.periodsUs);
  }

  private get slackUs(): number {
    const { waitUs, bagUs } = this.allowance;
    return this.progress.slackUs + waitUs + this.unknownAhead * bagUs;
  }

  add(frame: Copy): void {
    const { progress, drifts } = this;
    const unknown = progress.unknownFrames - this.unknownBefore;
    if (unknown > this.unknownAhead) this.unknownAhead = Math.min(MOST_UNKNOWN_AHEAD, unknown);
    if (frame.epoch !== this.epoch || this.restart) this.startAnew(frame);
    else {
      this.gaps++;
      for (let i = 0; i < drifts.length; i++)
        (drifts[i] as PeriodDrift).add(frame, this.lastUs, progress.lost - this.lostBefore, this.slackUs);
    }
    this.lastUs = frame.timeUs;
    this.lastNumber = frame.number;
    this.lostBefore = progress.lost;
    this.unknownBefore = progress.unknownFrames;
  }

  /** The sender was heard from `firstUs` on, and then restarted in `pause`, or the recorder did. That time is no fault. */
  noteBreak(firstUs: number, pause: Span, who: 'sender' | 'recorder'): void {
    const sinceUs = this.restart?.timeUs ?? (this.epoch < 0 ? firstUs : this.lastUs);
    const before = who === 'sender' ? 'its sender restarted' : 'a recording ended';
    this.judgeQuiet('port-silent', sinceUs, pause.fromUs, (time) => `no message in the ${time} before ${before}`);
    this.restart = { timeUs: pause.toUs, what: who === 'sender' ? 'its sender restarts' : 'a recording starts' };
    this.hasRestarted ||= who === 'sender';
  }

  /** The VL was tapped over `tapped`, and the capture's first packet there came at `firstPacketUs`. */
  finish(tapped: Span, firstPacketUs: number, skip: Skip): void {
    const { first, restart, port } = this;
    const hasSent = this.epoch >= 0;
    const sinceUs = restart?.timeUs ?? (hasSent ? this.lastUs : tapped.fromUs);
    const silent = this.judgeQuiet('port-silent', sinceUs, tapped.toUs, (time) =>
      hasSent || restart ? `no message in the last ${time}` : `no message in ${time}`,
    );
    if (!this.hasRestarted && !Number.isNaN(first.timeUs)) {
      const describe = (time: string): string => `the first message comes after ${time}`;
      this.judgeQuiet('port-late', firstPacketUs, first.timeUs, describe, first.number, this.lostBeforeFirst);
    }
    // The port may keep either period, so it is judged by the one that it is nearer to.
    const { faults } = this.drifts.reduce((best, one) => (one.faults.count < best.faults.count ? one : best));
    if (faults.count > 0)
      this.findings.start('period', { port: port.port }, faults.message).merge(faults).dropsToExplain =
        faults.dropsToExplain;

    if (!hasSent && !silent)
      skip(
        ['period', 'port-silent'],
        this.progress.lost > this.lostBefore
          ? 'frames that are missing or cut short may be the messages of a port that is not seen'
          : 'the capture is too short for a slow port to be overdue',
      );
    else if (this.gaps === 0 && !silent) skip(['period'], 'a periodic port has too few messages in the capture');
    else if (this.gaps > 0 && this.allowance.waitUs > 2 * this.longestUs)
      skip(
        ['period'],
        'the configuration lets so many frames go ahead of a periodic port that a short stop would not show',
      );
    if (this.hasRestarted) skip(['period'], 'no time is measured across a restart of the sender');
  }

  /** For its first message, and the first after a restart or a step of the clock. */
  private startAnew({ timeUs, number, epoch }: Copy): void {
    const { restart } = this;
    if (restart) {
      const describe = (time: string): string => `the first message comes ${time} after ${restart.what}`;
      this.judgeQuiet('port-late', restart.timeUs, timeUs, describe, number);
    } else if (this.epoch < 0) {
      Object.assign(this.first, { timeUs, number });
      this.lostBeforeFirst = this.progress.lost;
    }
    for (const drift of this.drifts) drift.restart();
    this.restart = undefined;
    this.epoch = epoch;
  }

  /** Reports a time with no message if it is over two periods and the slack, and says whether it was. */
  private judgeQuiet(
    code: 'port-silent' | 'port-late',
    fromUs: number,
    toUs: number,
    describe: (time: string) => string,
    frame = this.lastNumber,
    lost = this.progress.lost - this.lostBefore,
  ): boolean {
    const { longestUs, findings } = this;
    const overUs = toUs - fromUs - (2 + lost) * longestUs - this.slackUs;
    if (!(overUs > 0)) return false;
    const place = { port: this.port.port };
    const finding = findings.at(code, place);
    finding.dropsToExplain = (finding.count === 0 ? 0 : finding.dropsToExplain) + Math.ceil(overUs / longestUs);
    // For --from and --to, it is a fault from when a message was overdue until the last one that was due in it.
    const fault = { fromUs: toUs - overUs, toUs: Math.max(toUs - overUs, toUs - longestUs) };
    const quiet = new Tally(findings.window).addLasting(1, { fromUs, toUs }, frame, fault);
    const message = (): string =>
      `${describe(formatDuration(toUs - fromUs))}; its period is ${formatDuration(longestUs)}`;
    findings.take(code, place, quiet, message);
    return true;
  }
}
