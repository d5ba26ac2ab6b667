import type { CaptureNote } from '../../capture/notes.js';
import { BOTH_BUSES, BUS_NAMES, BUSES, type Bus, otherBus } from '../../frame/addresses.js';
import { round } from '../../support/values.js';
import { plural } from '../../support/words.js';
import { describePauses } from '../pipeline/series.js';
import type { CaptureContext, Header, Observer, SeenFrame } from '../pipeline/observer.js';
import type { TappedVl } from '../pipeline/tapped-vl.js';
import { lossesOf, tapWindowsOf } from '../sequence/losses.js';
import { Tally } from '../tally.js';
import { assignCauses } from './causes.js';
import { Finding, Findings, Unjudged } from './findings.js';
import { findCrossedCables } from './rules/cables.js';
import { addThroughout, judgeCoverage } from './rules/coverage.js';
import { DropAccounts } from './rules/drops.js';
import { judgeFrame, mayBreakRule } from './rules/frames.js';
import { RULE_CODES, RULES, SPECIAL_REMEDIES } from './rules/table.js';
import { type Allowed, type CaptureVerdict, fails, toViolations, type VerdictEvent } from './verdict.js';
import { VlCheck } from './vl-check.js';

export interface CheckOptions {
  /** Warnings fail too. */
  strict?: boolean;
  /** Every port of the configuration must appear. */
  requireAll?: boolean;
  allow?: readonly Allowed[];
}

const LOSS_RULES = ['bus-outage', 'bus-lossy', 'frame-lost', 'frame-missing'] as const;
const NEED_CONFIG = RULE_CODES.filter(
  (code) => RULES[code].needsConfig && RULES[code].about === 'equipment' && code !== 'port-absent',
);

/** Applies the rules of `pcap check`. Each VL is followed by itself, and only `verdict` looks at them together. */
export class Checker implements Observer {
  /** What the verdict is to say besides the findings of the rules. */
  readonly unjudged: Unjudged;
  readonly extraFindings: Finding[] = [];
  private readonly checks = new Map<TappedVl | undefined, VlCheck>();

  constructor(private readonly context: CaptureContext) {
    this.unjudged = new Unjudged((vl) => context.scope.hasVl(vl));
  }

  followVl(tappedVl: TappedVl): VlCheck {
    const check = new VlCheck(tappedVl, this.context);
    this.checks.set(tappedVl, check);
    return check;
  }

  wants(header: Header): boolean {
    return header.tappedVl !== undefined && mayBreakRule(header);
  }

  frame(seen: SeenFrame): void {
    judgeFrame((this.checks.get(seen.header.tappedVl) as VlCheck).findings, seen);
  }

  /** Call it once, after the analysis has finished. */
  verdict(
    { strict = false, requireAll = false, allow = [] }: CheckOptions,
    moreNotes: CaptureNote[] = [],
  ): CaptureVerdict {
    const { context, unjudged } = this;
    const { interfaces, scope, clock } = context;
    const notes = [...context.notes, ...moreNotes];
    const checks = [...this.checks.values()];
    const tappedVls = checks.map((check) => {
      const { sequence } = check.tappedVl;
      const tapWindows = tapWindowsOf(check.tappedVl, context);
      return { check, sequence, tapWindows, losses: lossesOf(sequence, tapWindows) };
    });
    const drops = new DropAccounts(interfaces.all, tappedVls);
    const emptyBus = this.emptyBuses().length > 0;
    const byVl = new Map(
      tappedVls.map(({ check, sequence, tapWindows, losses }) => {
        const findings = check.judge({ tapWindows, losses, excused: drops.excused(tapWindows), emptyBus }, unjudged);
        return [check, findings.filter((finding) => !drops.explains(finding, tapWindows, sequence.seenBuses))];
      }),
    );
    const found = [...byVl.values()].flat();
    const { coverage, findings: lacking } = judgeCoverage({ context, checks, found, drops, unjudged, requireAll });
    this.listUnjudged(notes, drops);
    const others = [...findCrossedCables(checks), ...this.extraFindings, ...lacking, ...this.judgeFiles(notes, drops)];
    assignCauses(byVl, others);

    const frames = context.counts.packets - context.counts.others;
    // A part of a capture with no frame in it must not pass.
    if (checks.length > 0 && frames === 0)
      others.push(addThroughout(new Finding('no-afdx', scope.window, this.whyNothing(notes)), context));
    const violations = toViolations([...found, ...others], allow, context);
    const remarks = notes.flatMap(({ code, message }) => (code ? [] : message));
    return {
      ok: !violations.some((violation) => fails(violation, strict)),
      frames,
      start: clock.isStarted ? Math.round(clock.firstUs) / 1e6 : undefined,
      violations,
      notJudged: unjudged.list(),
      events: this.events(),
      coverage,
      remarks: remarks.length > 0 ? remarks : undefined,
    };
  }

  private listUnjudged(notes: readonly CaptureNote[], drops: DropAccounts): void {
    const { unjudged, context } = this;
    if (!context.configIndex) unjudged.add(NEED_CONFIG, 'there is no configuration; give --config');
    if (drops.explained > 0)
      unjudged.add(LOSS_RULES, `${plural(drops.explained, 'missing frame')} may have been dropped by the recorder`);
    for (const { code, message } of notes)
      if (code === 'capture-unread') unjudged.add([...LOSS_RULES, 'port-silent'], message);
    const pauses = describePauses(context.interfaces);
    if (pauses)
      unjudged.add([...LOSS_RULES, ...(context.configIndex ? (['period', 'port-silent'] as const) : [])], pauses);
  }

  /** The findings that belong to no VL. */
  private judgeFiles(notes: readonly CaptureNote[], drops: DropAccounts): Finding[] {
    const { context } = this;
    const { interfaces, scope, clock } = context;
    const checks = [...this.checks.values()];
    const findings = new Findings(scope.window);
    for (const { code, frame = Infinity, count = 1, message, atUs } of notes) {
      if (!code) continue;
      const finding = findings.start(code, {}, message);
      if (code === 'capture-drops' && drops.unexplained > 0)
        finding.message += `; that does not account for ${plural(drops.unexplained, 'missing frame')}`;
      if (atUs === undefined) addThroughout(finding, context, count, frame);
      else finding.addSpread(count, atUs - clock.originUs, atUs - clock.originUs, frame);
    }
    findings.take('no-time', {}, Tally.sum(checks.map(({ untimed }) => untimed)));
    for (const { buses, unreadable, declared } of interfaces.all.filter((seen) => seen.unreadable.count > 0)) {
      const message = `the recorder marked an error on a frame of ${declared.label} that is too damaged to name its VL`;
      if (buses !== 0) findings.start('link-error', {}, message).merge(unreadable);
    }
    if (checks.length === 0) addThroughout(findings.start('no-afdx', {}, this.whyNothing(notes)), context);
    // With no configuration, a VL may be meant to use one bus only. But if the user says that both were tapped and one
    // carries no VL at all, that bus has failed.
    for (const bus of context.configIndex ? [] : this.emptyBuses()) {
      const spans = checks.map(({ tappedVl }) => tappedVl.sequence.records[otherBus(bus)].span);
      const message = `the bus carries nothing, while bus ${BUS_NAMES[otherBus(bus)]} has ${plural(Tally.sum(spans).count, 'frame')}`;
      for (const [i, { tappedVl }] of checks.entries())
        findings.start('bus-outage', { bus }, message).merge(spans[i] as Tally).vl = tappedVl.vl;
    }
    return findings.all;
  }

  private whyNothing(notes: readonly CaptureNote[]): string {
    const { interfaces, scope } = this.context;
    const { packets } = this.context.counts;
    if (notes.some(({ code }) => code === 'capture-unread') && this.checks.size === 0)
      return 'none of the packets that can be read is AFDX';
    if (!interfaces.all.some(({ buses, declared }) => buses !== 0 || declared.messagesOnly))
      return packets === 0 && notes.some(({ code }) => !code)
        ? 'there is no packet to judge'
        : `none of the ${plural(packets, 'packet')} is AFDX; ${SPECIAL_REMEDIES.otherPrefix}`;
    return (scope.vls ?? scope.window)
      ? 'no AFDX frame is of the VLs, the buses and the time that were asked for'
      : 'the bus that --bus names has no AFDX frame';
  }

  /** The buses that the user says were tapped, and that carry no frame. */
  private emptyBuses(): Bus[] {
    const { declaredBuses, interfaces } = this.context;
    return BUSES.filter(
      (bus) => declaredBuses === BOTH_BUSES && !interfaces.all.some(({ buses }) => buses & (1 << bus)),
    );
  }

  private events(): VerdictEvent[] {
    const { tappedVls, scope, clock } = this.context;
    // Every tap of a VL sees the same resets, so only the one that saw most is listed.
    const best = new Map<object, TappedVl>();
    for (const tappedVl of tappedVls.filter(({ vl, sequence }) => scope.hasVl(vl) && !sequence.incomparable)) {
      const rival = best.get(tappedVl.taps)?.sequence.audit.resets.legalCount ?? 0;
      if (tappedVl.sequence.audit.resets.legalCount > rival) best.set(tappedVl.taps, tappedVl);
    }
    return [...best.values()]
      .flatMap(({ vl, sequence }) => {
        const { legal, legalCount } = sequence.audit.resets;
        return legal.map(({ timeUs, frame, gapUs }, i): VerdictEvent => ({
          code: 'sender-reset',
          vl,
          time: clock.unixTime(timeUs),
          frame,
          pauseMs: gapUs >= 0 && Number.isFinite(gapUs) ? round(gapUs / 1000) : undefined,
          count: i === legal.length - 1 ? legalCount - i : 1,
        }));
      })
      .sort((a, b) => a.frame - b.frame);
  }
}
