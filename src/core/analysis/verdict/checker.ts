import type { CaptureNote } from '../../capture/capture.js';
import { type Packet, unixUs } from '../../capture/packet.js';
import { BOTH_BUSES, BUS_NAMES, BUSES, otherBus, type Bus } from '../../frame/addresses.js';
import { round } from '../../support/values.js';
import { plural } from '../../support/words.js';
import type { Dissector } from '../pipeline/dissector.js';
import { judgeCoverage, type Coverage } from './rules/coverage.js';
import { DropAccounts } from './rules/drops.js';
import { blameCapture, blameOutages, findCrossedCables } from './rules/network.js';
import { RULE_CODES, RULES } from './rules/table.js';
import { lossesOf, tapWindowsOf } from '../sequence/losses.js';
import type { VlSequence } from '../sequence/vl-sequence.js';
import { Tally } from '../tally.js';
import { Findings, Unjudged, type Finding } from './findings.js';
import { fails, toViolations, type Allowed, type CaptureVerdict, type VerdictEvent } from './verdict.js';
import { VlCheck } from './vl-check.js';

export interface CheckOptions {
  /** Warnings fail too. */
  strict?: boolean;
  /** Every port of the configuration must appear. */
  requireAll?: boolean;
  allow?: readonly Allowed[];
}

const NO_COVERAGE: Coverage = { vls: 0, vlsSeen: 0, ports: 0, portsSeen: 0 };
const LOSS_RULES = ['bus-outage', 'bus-lossy', 'frame-lost', 'frame-missing'] as const;

/** Applies the rules of `pcap check`. Each VL is followed by itself, and only `finish` looks at them together. */
export class Checker {
  /** What the verdict is to say besides the findings of the rules. */
  readonly unjudged = new Unjudged();
  readonly extraFindings: Finding[] = [];
  /** By the index of their tapped VL. One whose frames were all left out has none. */
  private readonly checksByIndex: (VlCheck | undefined)[] = [];
  private closed = false;

  constructor(private readonly dissector: Dissector) {}

  /** In the order of their first frames, whichever thread followed them. */
  private get checks(): VlCheck[] {
    const openingOf = ({ tappedVl }: VlCheck): { timeUs: number; number: number } =>
      tappedVl.opening ?? { timeUs: 0, number: 0 };
    return this.checksByIndex
      .filter((check) => check !== undefined)
      .sort((a, b) => openingOf(a).timeUs - openingOf(b).timeUs || openingOf(a).number - openingOf(b).number);
  }

  /** Takes over the VLs that another thread has followed. */
  adopt(other: Checker): void {
    for (const check of other.checksByIndex) this.checksByIndex.push(check);
  }

  add(packet: Packet): void {
    const { dissector } = this;
    const { tappedVl } = dissector;
    if (tappedVl) (this.checksByIndex[tappedVl.index] ??= new VlCheck(tappedVl, dissector)).add(dissector, packet);
  }

  /** Ends the input, and gives each VL's account of its frames. */
  close(): VlSequence[] {
    const sequences = this.checks.map(({ sequence }) => sequence);
    if (!this.closed) for (const sequence of sequences) sequence.finish();
    this.closed = true;
    return sequences;
  }

  finish(
    notes: readonly CaptureNote[],
    { strict = false, requireAll = false, allow = [] }: CheckOptions = {},
  ): CaptureVerdict {
    const { dissector, unjudged } = this;
    const { sources, configIndex } = dissector;
    this.close();
    sources.takeStock();
    const checks = this.checks;
    const tappedVls = checks.map((check) => {
      const tapWindows = tapWindowsOf(check.sequence, dissector);
      return { check, sequence: check.sequence, tapWindows, losses: lossesOf(check.sequence, tapWindows) };
    });
    const drops = new DropAccounts(sources.all, tappedVls);
    const running = dissector.earlier?.ports;
    const emptyBuses = this.emptyBuses();
    const judged = new Map(
      tappedVls.map(({ check, sequence, tapWindows, losses }) => {
        const firstPacketUs = sources.firstPacketUs(check.tappedVl.sources);
        const findings = check.judge(
          {
            tapWindows,
            losses,
            excused: drops.excused(tapWindows),
            firstPacketUs,
            running,

            busesDeclared: dissector.declaredBuses !== undefined,
            emptyBus: emptyBuses.length > 0,
          },
          unjudged,
        );
        return [check, findings.filter((finding) => !drops.explains(finding, tapWindows, sequence.seenBuses))];
      }),
    );
    blameOutages(judged);

    const found = [...[...judged.values()].flat(), ...findCrossedCables(checks), ...this.extraFindings];
    const coverage = configIndex
      ? judgeCoverage(configIndex, { dissector, checks, drops, unjudged, requireAll }, found)
      : NO_COVERAGE;
    if (!configIndex) {
      const needing = RULE_CODES.filter((code) => RULES[code].needsConfig && RULES[code].about === 'equipment');
      unjudged.add(
        needing.filter((code) => code !== 'port-absent'),
        'there is no configuration; give --config',
      );
    }
    if (drops.explained > 0)
      unjudged.add(LOSS_RULES, `${plural(drops.explained, 'missing frame')} may have been dropped by the recorder`);

    for (const { code, message } of notes)
      if (code === 'capture-unread') unjudged.add([...LOSS_RULES, 'port-silent'], message);
    blameCapture(found, notes);
    const names = dissector.chosenPorts && new Set([...dissector.chosenPorts].map(({ port }) => port));
    const chosen = found.filter(({ port }) => port === undefined || (names?.has(port) ?? true));
    const remarks = notes.flatMap(({ code, message }) => (code ? [] : message));
    const first = dissector.window?.first;
    const violations = toViolations([...chosen, ...this.judgeFiles(notes, drops)], allow, (us) =>
      dissector.unixTime(us),
    );
    return {
      ok: !violations.some((violation) => fails(violation, strict)),
      frames: dissector.packets - dissector.others,
      start: first ? Math.round(unixUs(first)) / 1e6 : dissector.first && dissector.unixTime(0),
      violations,
      notJudged: unjudged.list(),
      events: this.events(),
      coverage,
      remarks: remarks.length > 0 ? remarks : undefined,
    };
  }

  /** The findings that belong to no VL. */
  private judgeFiles(notes: readonly CaptureNote[], drops: DropAccounts): Finding[] {
    const { dissector } = this;
    const { sources, packets, endUs } = dissector;
    const checks = this.checks;
    const findings = new Findings();
    const throughout = (count: number, frame?: number): Tally =>
      dissector.first ? Tally.of(count, 0, endUs, frame) : Tally.of(count, Infinity, -Infinity, frame);
    for (const { code, frame, count = 1, message, at } of notes) {
      if (!code) continue;
      const tooFew = code === 'capture-drops' && drops.unexplained > 0;
      const text = tooFew
        ? `${message}; that does not account for ${plural(drops.unexplained, 'missing frame')}`
        : message;
      const atUs = at && dissector.first?.usUntil(at);
      findings
        .start(code, {}, text)
        .merge(atUs === undefined ? throughout(count, frame) : Tally.of(count, atUs, atUs, frame));
    }
    findings.take('no-time', {}, Tally.sum(checks.map(({ untimed }) => untimed)));
    for (const { buses, unreadable, described } of sources.all) {
      const message = `the recorder marked an error on a frame of ${described.label} that is too damaged to name its VL`;
      if (buses !== 0 && unreadable.count > 0) findings.start('link-error', {}, message).merge(unreadable);
    }
    if (checks.length === 0) {
      const message = this.whyNothing(notes);
      findings.start('no-afdx', {}, message).merge(throughout(1));
    }
    // With no configuration, a VL may be meant to use one bus only. But if the user says that both were tapped and one
    // carries no VL at all, that bus has failed.
    for (const bus of dissector.configIndex ? [] : this.emptyBuses()) {
      const message = `the bus carries nothing, while bus ${BUS_NAMES[otherBus(bus)]} has ${plural(packets - dissector.others, 'frame')}`;
      for (const { sequence, tappedVl } of checks) {
        const finding = findings.start('bus-outage', { bus }, message);
        finding.vl = tappedVl.vl;
        finding.merge(sequence.records[otherBus(bus)].span);
      }
    }
    return findings.all;
  }

  private whyNothing(notes: readonly CaptureNote[]): string {
    const { sources, packets, wanted, window } = this.dissector;
    if (notes.some(({ code }) => code === 'capture-unread')) return 'none of the packets that can be read is AFDX';
    if (!sources.all.some(({ buses, described }) => buses !== 0 || described.messagesOnly))
      return packets === 0 && notes.some(({ code }) => !code)
        ? 'there is no packet to judge'
        : `none of the ${plural(packets, 'packet')} is AFDX; if the destination MACs do not start 03:00:00:00, give --mac-prefix`;
    return (wanted ?? window)
      ? 'no AFDX frame is of the VLs, the buses and the time that were asked for'
      : 'the bus that --bus names has no AFDX frame';
  }

  /** The buses that the user says were tapped, and that carry no frame. */
  private emptyBuses(): Bus[] {
    const { declaredBuses, sources } = this.dissector;
    return BUSES.filter((bus) => declaredBuses === BOTH_BUSES && !sources.all.some(({ buses }) => buses & (1 << bus)));
  }

  private events(): VerdictEvent[] {
    const sequences = this.checks.map(({ sequence }) => sequence);
    // Every tap of a VL sees the same resets, so only the one that saw most is listed.
    const best = new Map<object, VlSequence>();
    for (const sequence of sequences.filter(({ incomparable }) => !incomparable)) {
      const rival = best.get(sequence.tappedVl.taps)?.audit.resets.legalCount ?? 0;
      if (sequence.audit.resets.legalCount > rival) best.set(sequence.tappedVl.taps, sequence);
    }
    return [...best.values()]
      .flatMap(({ tappedVl, audit: { resets } }) =>
        resets.legal.map(({ timeUs, frame, gapUs }, i): VerdictEvent => ({
          code: 'sender-reset',
          vl: tappedVl.vl,
          time: this.dissector.unixTime(timeUs),
          frame,
          pauseMs: gapUs >= 0 && Number.isFinite(gapUs) ? round(gapUs / 1000) : undefined,
          count: i === resets.legal.length - 1 ? resets.legalCount - i : 1,
        })),
      )
      .sort((a, b) => a.frame - b.frame);
  }
}
