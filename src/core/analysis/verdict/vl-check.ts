import type { Packet } from '../../capture/packet.js';
import { BOTH_BUSES, BUS_NAMES, BUSES } from '../../frame/addresses.js';
import { readU16, UNKNOWN } from '../../frame/datagram.js';
import { formatDuration } from '../../support/words.js';
import type { KnownPort } from '../pipeline/config-index.js';
import type { Dissector } from '../pipeline/dissector.js';
import { widest } from '../pipeline/sources.js';
import type { TappedVl } from '../pipeline/tapped-vl.js';
import { judgeLosses } from './rules/buses.js';
import { reportDifference, reportSkew } from './rules/copies.js';
import { FragmentCheck } from './rules/fragments.js';
import { breaksFrameRule, breaksMessageRule, checkFlaws, reportFrame, reportMessage } from './rules/frames.js';
import { judgeApart, judgeRepeats, judgeSequence } from './rules/sequence.js';
import { RULE_CODES, RULES } from './rules/table.js';
import { BagCheck } from './rules/timing/bag.js';
import { PortChecks } from './rules/timing/ports.js';
import type { SentListener } from '../sequence/audit.js';
import type { Copy } from '../sequence/copy.js';
import type { Losses, TapWindows } from '../sequence/losses.js';
import { VlSequence } from '../sequence/vl-sequence.js';
import { Tally } from '../tally.js';
import { type Finding, Findings, type Unjudged } from './findings.js';

const UPSET_BY_DAMAGE: readonly Finding['code'][] = ['sequence-error', 'bag-violation', 'bag-jitter'];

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

/** What the rest of the capture has to say before a tapped VL can be judged. */
export interface Circumstances {
  tapWindows: TapWindows;
  losses: Losses;
  /** The buses whose losses are put down to the recorder, as a mask. */
  excused: number;
  /** The first packet of the files that the tapped VL is in. */
  firstPacketUs: number;
  /** The ports that had sent before the time that is judged. */
  running: ReadonlySet<KnownPort> | undefined;
  /** The user has said which buses were tapped. */
  busesDeclared: boolean;
  /** One of those buses carries nothing at all, which is reported for the capture as a whole. */
  emptyBus: boolean;
}

/** All the rules for one VL at one tap. It shares no state with any other VL. */
export class VlCheck implements SentListener {
  readonly sequence: VlSequence;
  readonly ports: PortChecks | undefined;
  /** The id in the source MAC of its first frame. */
  sender = UNKNOWN;
  readonly untimed = new Tally();
  /** What frames show by themselves, and what they show in the sender's sequence, which holds only if that is sound. */
  private readonly findings: Findings;
  private readonly inSequence: Findings;
  private readonly fragments: FragmentCheck;
  private readonly bags: BagCheck[] | undefined;
  private readonly configured: boolean;
  private lastUs = -Infinity;
  private crossesStep = false;

  constructor(
    readonly tappedVl: TappedVl,
    dissector: Dissector,
  ) {
    const { known, vl } = tappedVl;
    this.findings = new Findings(vl);
    this.inSequence = new Findings(vl);
    this.fragments = new FragmentCheck(this.inSequence);
    this.sequence = new VlSequence(tappedVl, this);
    this.ports = known && new PortChecks(known, this.inSequence);
    this.configured = dissector.configIndex !== undefined;
    const { bagUs } = this.sequence.limits;
    const statedUs = known?.maxJitterMs && known.maxJitterMs * 1000;
    this.bags = bagUs === undefined ? undefined : BUSES.map(() => new BagCheck(this.findings, bagUs, statedUs));
  }

  /** Takes the frame that the dissector has just decoded. */
  add(dissector: Dissector, packet: Packet): void {
    const { frame, tapMessage, flow } = dissector;
    const { findings, sequence } = this;
    const { known } = this.tappedVl;
    if (this.sender === UNKNOWN && frame.macStart !== UNKNOWN) this.sender = readU16(frame.bytes, frame.macStart + 3);
    sequence.add(dissector);
    if (dissector.flaws !== 0) checkFlaws(findings, dissector, packet);
    if (breaksFrameRule(dissector)) reportFrame(findings, dissector);
    if (tapMessage && flow && breaksMessageRule(tapMessage, flow)) reportMessage(findings, dissector, tapMessage, flow);
    if (known && this.tappedVl.messagesOnly) for (const port of flow?.ports ?? []) this.ports?.seen.add(port);
    else if (known) this.checkBag(dissector, packet);
    else if (this.configured && frame.vl !== UNKNOWN) findings.at('unknown-vl').add(dissector.timeUs, dissector.number);
  }

  sent(frame: Copy, skipped: number, reset: boolean): void {
    const { twin } = frame;
    const { sequence, ports } = this;
    this.fragments.add(frame, skipped, reset);
    if (twin && twin.digest !== frame.digest) reportDifference(this.inSequence, frame, twin);
    if (!ports) return;
    const { skewMaxUs, jitterUs } = sequence.limits;
    const { resolutionUs } = sequence.audit;
    // Frames with the same SN and bytes may have been paired with the wrong neighbour, so their skew means nothing.
    const comparable = twin?.epoch === frame.epoch && !frame.ambiguous && !twin.ambiguous;
    // Coarse timestamps may be off by almost one of their steps, so that much more is allowed.
    if (comparable && Math.abs(twin.timeUs - frame.timeUs) >= skewMaxUs + resolutionUs)
      reportSkew(this.inSequence, frame, twin, skewMaxUs);
    if (frame.epoch > 0) this.crossesStep = true;
    this.lastUs = frame.timeUs;
    ports.progress.slackUs = jitterUs + sequence.likelyLagUs + (this.untimed.count > 0 ? Infinity : resolutionUs);
    ports.add(frame, skipped, reset);
  }

  /** Call it once, after the sequence has finished. */
  judge(circumstances: Circumstances, unjudged: Unjudged): Finding[] {
    const { findings, inSequence, sequence, tappedVl } = this;
    const { incomparable } = sequence;
    if (tappedVl.messagesOnly) {
      unjudged.add(NEED_FRAMES, 'the recorder kept only messages, with no bus or headers, and may have left some out');
      return findings.all;
    }
    judgeRepeats(findings, sequence);
    if (incomparable) judgeApart(findings, sequence, incomparable, unjudged);
    else this.judgeInSequence(circumstances, unjudged);
    this.listUnjudged(circumstances, unjudged);
    const all = [...findings.all, ...(incomparable ? [] : inSequence.all)];
    for (const finding of all) {
      finding.tap = tappedVl.tapName;
      finding.cause ??= this.causeOf(finding);
    }
    return all;
  }

  private checkBag(dissector: Dissector, packet: Packet): void {
    if (!packet.timed) this.untimed.add(dissector.timeUs, dissector.number);
    else if (!dissector.foreign && !dissector.mirrored) this.bags?.[dissector.bus]?.add(dissector);
  }

  private judgeInSequence(
    { tapWindows, losses, excused, firstPacketUs, running }: Circumstances,
    unjudged: Unjudged,
  ): void {
    const { findings, sequence, ports, tappedVl } = this;
    judgeSequence(findings, sequence);
    const anyLost = judgeLosses(findings, sequence, losses, excused);
    // A port is judged to have gone silent only by the buses that were still working at the end.
    const tapped = BUSES.filter((bus) => sequence.buses & (1 << bus));
    const working = tapped.filter((bus) => !losses.missing[bus].some(({ afterUs }) => afterUs === Infinity));
    const window = widest((working.length > 0 ? working : tapped).flatMap((bus) => tapWindows[bus] ?? []));
    this.fragments.finish(window.toUs);
    if (anyLost) findings.take('broken-fragment', { cause: 'frame-lost' }, this.fragments.brokenByLoss);
    if (!ports) return;
    const resolutionUs = this.untimed.count > 0 ? Infinity : tappedVl.resolutionUs;
    ports.progress.slackUs = sequence.limits.jitterUs + sequence.likelyLagUs + resolutionUs;
    for (const check of ports.periodic) check.finish(window, firstPacketUs, unjudged, running);
  }

  private causeOf({ code, bus, count, lastUs }: Finding): Finding['cause'] {
    const { findings, sequence } = this;
    const has = (other: 'bag-violation' | 'wrong-bus'): boolean =>
      findings.of(other).some((one) => one.bus === bus || bus === UNKNOWN);
    // Damage can change a frame's SN, which upsets the next frame too, or put it on another VL.
    const damage = [...findings.of('bad-fcs'), ...findings.of('link-error')].find((one) => one.bus === bus);
    if (damage && count <= 2 * damage.count && UPSET_BY_DAMAGE.includes(code)) return damage.code;
    if (code === 'bag-jitter' && has('bag-violation')) return 'bag-violation';
    if (code === 'broken-fragment' && sequence.audit.resets.bad.count > 0) return 'bad-reset';
    if (code === 'port-late' && sequence.foreign.firstUs < lastUs) return 'wrong-source';
    if (code !== 'port-silent') return undefined;
    if (sequence.foreign.lastUs > this.lastUs) return 'wrong-source';
    return this.lastUs === -Infinity && has('wrong-bus') ? 'wrong-bus' : undefined;
  }

  private listUnjudged({ tapWindows, losses, busesDeclared, emptyBus }: Circumstances, unjudged: Unjudged): void {
    const { sequence, tappedVl } = this;
    const { known, vl, resolutionUs } = tappedVl;
    if (vl === UNKNOWN) {
      unjudged.add(
        ['sequence-error', 'bus-outage', 'bus-lossy'],
        'the capture does not record the VL of unicast frames',
      );
      return;
    }
    if (sequence.records.some(({ snapped }) => snapped))
      unjudged.add(
        ['sequence-error', 'bad-reset', 'frame-lost', ...(known ? (['skew-max'] as const) : [])],
        'the capture cut the SN off some frames',
        vl,
      );
    if (sequence.audit.mayHideLap)
      unjudged.add(
        ['frame-lost'],
        'a gap is as long as whole laps of 255 frames, so SNs cannot tell a pause from a loss',
        vl,
      );
    if (!known && sequence.buses !== BOTH_BUSES && tapWindows[0] && tapWindows[1] && !emptyBus)
      unjudged.add(['bus-outage'], 'seen on one bus only, and no configuration says whether it belongs on both', vl);
    for (const bus of BUSES) {
      const name = BUS_NAMES[bus];
      if (known && sequence.buses !== BOTH_BUSES) break;
      if (!tapWindows[bus])
        unjudged.add(
          ['bus-outage', 'frame-lost', 'copies-differ', ...(known ? (['skew-max'] as const) : [])],
          busesDeclared
            ? `--bus leaves out bus ${name}`
            : `nothing shows that bus ${name} was tapped; if it was, give --bus AB`,
          vl,
        );
      else if (losses.unjudged[bus] > 0)
        unjudged.add(
          ['bus-outage'],
          `bus ${name} was captured for only part of the time; if it was tapped throughout, give --bus AB`,
          vl,
        );
    }
    if (!known) return;
    const timed = ['bag-violation', 'period', 'skew-max'] as const;
    if (known.bagMs === undefined) unjudged.add(['bag-violation', 'bag-jitter'], 'the configuration gives no bag', vl);
    if (!known.senders) unjudged.add(['wrong-source'], 'the configuration does not name the sender', vl);
    if (this.crossesStep) unjudged.add(timed, "no time is measured across a step of the capture's clock");
    if (this.untimed.count > 0) unjudged.add([...timed, 'port-silent'], 'packets have no timestamp');
    else if (resolutionUs === Infinity) unjudged.add([...timed, 'port-silent'], 'the timestamps are all the same');
    else if (resolutionUs > sequence.limits.usualJitterUs)
      unjudged.add(
        resolutionUs > sequence.limits.jitterUs ? timed : ['bag-jitter'],
        `the timestamps go in steps of ${formatDuration(resolutionUs)}, which is coarser than the jitter allowed, so only a larger fault would show`,
        vl,
      );
  }
}
