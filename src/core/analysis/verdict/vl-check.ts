import { BOTH_BUSES, BUS_NAMES, BUSES } from '../../frame/addresses.js';
import { UNKNOWN } from '../../frame/datagram.js';
import { formatDuration } from '../../support/words.js';
import type { CaptureContext } from '../pipeline/observer.js';
import type { TappedVl, VlObserver } from '../pipeline/tapped-vl.js';
import type { Copy, SentListener } from '../sequence/copy.js';
import { EPOCHS_A_PAUSE, type FrameLog, Logged } from '../sequence/frame-log.js';
import { type Losses, pausesOf, type TapWindows } from '../sequence/losses.js';
import { type Span, Tally, widest } from '../tally.js';
import { type Finding, Findings, type Skip, type Unjudged } from './findings.js';
import { judgeLosses } from './rules/buses.js';
import { FragmentCheck } from './rules/fragments.js';
import { judgeApart, judgeRepeats, judgeSequence } from './rules/sequence.js';
import { RULE_CODES, RULES } from './rules/table.js';
import { PortChecks } from './rules/timing/ports.js';

const OF_MESSAGES = [
  'unknown-vl',
  'unknown-port',
  'short-message',
  'over-port-size',
  'bad-ip-address',
  'multicast-mismatch',
  'link-error',
];
const NEED_FRAMES = RULE_CODES.filter((code) => RULES[code].about === 'equipment' && !OF_MESSAGES.includes(code));
const CHECKS = Object.values(RULES).map(({ check }) => check);
const ON_CARRIED = CHECKS.filter((check) => check.on === 'carried');
const ON_SENT = CHECKS.filter((check) => check.on === 'sent');

/** What the rest of the capture has to say before a tapped VL can be judged. */
export interface WholeCapture {
  tapWindows: TapWindows;
  losses: Losses;
  /** The buses whose losses are put down to the recorder, as a mask. */
  excused: number;
  /** A bus that the user says was tapped carries nothing at all, which is reported for the capture as a whole. */
  emptyBus: boolean;
}

/** All the rules for one VL at one tap. It shares no state with any other VL. */
export class VlCheck implements VlObserver {
  /** What frames show by themselves, and what they show in the sender's sequence, which holds only if that is sound. */
  readonly findings: Findings;
  private readonly inSequence: Findings;
  readonly ports: PortChecks | undefined;
  readonly untimed: Tally;
  private readonly fragments: FragmentCheck;
  /** The table's rules that keep state. */
  private readonly onCarried: VlObserver[];
  private readonly onSent: SentListener[];

  constructor(
    readonly tappedVl: TappedVl,
    private readonly context: CaptureContext,
  ) {
    const { known, vl } = tappedVl;
    const { window } = context.scope;
    this.findings = new Findings(window, vl);
    this.inSequence = new Findings(window, vl);
    this.untimed = new Tally(window);
    this.fragments = new FragmentCheck(this.inSequence);
    this.ports = known && new PortChecks(known, this.inSequence);
    this.onCarried = ON_CARRIED.flatMap((check) => check.follow(tappedVl, this.findings) ?? []);
    this.onSent = ON_SENT.flatMap((check) => check.follow(tappedVl, this.inSequence) ?? []);
  }

  carried(log: FrameLog): void {
    const { known, messagesOnly, vl } = this.tappedVl;
    if (!messagesOnly) for (const rule of this.onCarried) rule.carried?.(log);
    if (!known) {
      if (!this.context.configIndex || vl === UNKNOWN) return;
      this.findings
        .at('unknown-vl', {})
        .addSpread(log.end - log.start, log.timeUs(log.start), log.timeUs(log.end - 1), log.number(log.start));
    } else if (messagesOnly)
      for (let i = log.start; i < log.end; i++)
        for (const port of log.header(i).flow?.ports ?? []) this.ports?.seen.add(port);
    else
      for (let i = log.start; log.resolutionUs === Infinity && i < log.end; i++)
        if (log.marks(i) & Logged.untimed) this.untimed.add(log.timeUs(i), log.number(i));
  }

  sent(frame: Copy, skipped: number, reset: boolean, pauses: readonly Span[] | undefined): void {
    const { ports, onSent } = this;
    if (pauses) {
      this.fragments.notePause(widest(pauses).fromUs);
      ports?.notePauses(pauses, this.context.interfaces.firstPacketUs(this.tappedVl.interfaces));
    }
    this.fragments.add(frame, skipped, reset);
    for (let i = 0; i < onSent.length; i++) (onSent[i] as SentListener).sent(frame, skipped, reset, pauses);
    if (!ports) return;
    const { sequence } = this.tappedVl;
    const resolutionUs = this.untimed.count > 0 ? Infinity : sequence.audit.resolutionUs;
    ports.progress.slackUs = sequence.limits.jitterUs + sequence.likelyLagUs + resolutionUs;
    ports.add(frame, skipped, reset);
  }

  /** Call it once, after the sequence has finished. */
  judge(whole: WholeCapture, unjudged: Unjudged): Finding[] {
    const { findings, inSequence, tappedVl } = this;
    const { sequence, vl } = tappedVl;
    const { incomparable } = sequence;
    const isReported = this.context.scope.hasVl(vl);
    const skip: Skip = (rules, why) => unjudged.add(rules, why, vl);
    const skipAll: Skip = isReported ? (rules, why) => unjudged.add(rules, why) : skip;
    if (tappedVl.messagesOnly) {
      skipAll(NEED_FRAMES, 'the recorder kept only messages, with no bus or headers, and may have left some out');
      return findings.all;
    }
    judgeRepeats(findings, sequence);
    if (incomparable) judgeApart(findings, sequence, incomparable, skip);
    else this.judgeInSequence(whole, skip);
    if (vl === UNKNOWN)
      skipAll(['sequence-error', 'bus-outage', 'bus-lossy'], 'the capture does not record the VL of unicast frames');
    else this.listUnjudged(whole, skip, skipAll);
    const all = [...findings.all, ...(incomparable ? [] : inSequence.all)];
    for (const finding of all) finding.tap = tappedVl.tapName;
    return all;
  }

  /** How far the time between two of its frames may be wrong. */
  private get resolutionUs(): number {
    return Math.max(...this.tappedVl.interfaces.map((seen) => this.context.interfaces.listeningOf(seen).resolutionUs));
  }

  private judgeInSequence({ tapWindows, losses, excused }: WholeCapture, skip: Skip): void {
    const { findings, ports, tappedVl } = this;
    const { sequence } = tappedVl;
    judgeSequence(findings, sequence);
    const anyLost = judgeLosses(findings, sequence, losses, excused);
    // A port is judged to have gone silent only by the buses that were still working at the end.
    const tapped = BUSES.filter((bus) => sequence.buses & (1 << bus));
    const working = tapped.filter((bus) => !losses.missing[bus].some(({ afterUs }) => afterUs === Infinity));
    const windows = (working.length > 0 ? working : tapped).flatMap((bus) => tapWindows[bus] ?? []);
    this.fragments.finish(widest(windows).toUs);
    if (anyLost) findings.take('broken-fragment', { alongside: 'frame-lost' }, this.fragments.brokenByLoss);
    if (!ports) return;
    const resolutionUs = this.untimed.count > 0 ? Infinity : this.resolutionUs;
    ports.progress.slackUs = sequence.limits.jitterUs + sequence.likelyLagUs + resolutionUs;
    ports.finish(widest(windows), pausesOf(windows), this.context.interfaces.firstPacketUs(tappedVl.interfaces), skip);
  }

  /** `skipAll` is for a reason that is not particular to this VL. */
  private listUnjudged({ tapWindows, losses, emptyBus }: WholeCapture, skip: Skip, skipAll: Skip): void {
    const { known, sequence } = this.tappedVl;
    const { resolutionUs } = this;
    const skew = known ? (['skew-max'] as const) : [];
    if (sequence.records.some(({ snapped }) => snapped))
      skip(['sequence-error', 'bad-reset', 'frame-lost', ...skew], 'the capture cut the SN off some frames');
    if (sequence.audit.mayHideLap)
      skip(['frame-lost'], 'a gap is as long as whole laps of 255 frames, so SNs cannot tell a pause from a loss');
    if (!known && sequence.buses !== BOTH_BUSES && tapWindows[0] && tapWindows[1] && !emptyBus)
      skip(['bus-outage'], 'seen on one bus only, and no configuration says whether it belongs on both');
    for (const bus of known && sequence.buses !== BOTH_BUSES ? [] : BUSES) {
      const name = BUS_NAMES[bus];
      if (!tapWindows[bus])
        skip(
          ['bus-outage', 'frame-lost', 'copies-differ', ...skew],
          this.context.declaredBuses === undefined
            ? `nothing shows that bus ${name} was tapped; if it was, give --bus AB`
            : `--bus leaves out bus ${name}`,
        );
      else if (losses.unjudged[bus] > 0)
        skip(
          ['bus-outage'],
          `bus ${name} was captured for only part of the time; if it was tapped throughout, give --bus AB`,
        );
    }
    if (!known) return;
    const timed = ['bag-violation', 'period', 'skew-max'] as const;
    if (known.bagMs === undefined) skip(['bag-violation', 'bag-jitter'], 'the configuration gives no bag');
    if (!known.senders) skip(['wrong-source'], 'the configuration does not name the sender');
    if (sequence.records.some(({ last }) => last && last.epoch % EPOCHS_A_PAUSE > 0))
      skipAll(timed, "no time is measured across a step of the capture's clock");
    if (this.untimed.count > 0) skipAll([...timed, 'port-silent'], 'packets have no timestamp');
    else if (resolutionUs === Infinity) skipAll([...timed, 'port-silent'], 'the timestamps are all the same');
    else if (resolutionUs > sequence.limits.normalJitterUs)
      skip(
        resolutionUs > sequence.limits.jitterUs ? timed : ['bag-jitter'],
        `the timestamps go in steps of ${formatDuration(resolutionUs)}, which is coarser than the jitter allowed, so only a larger fault would show`,
      );
  }
}
