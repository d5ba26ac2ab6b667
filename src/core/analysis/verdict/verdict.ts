import { BUS_NAMES, type BusName } from '../../frame/addresses.js';
import { ifKnown, UNKNOWN } from '../../frame/datagram.js';
import { AfdxError } from '../../support/errors.js';
import { toInteger } from '../../support/values.js';
import { quote, suggest } from '../../support/words.js';
import type { Coverage } from './rules/coverage.js';
import { type EVENTS, RULE_CODES, type RuleCode, RULES, type Severity } from './rules/table.js';
import type { CaptureContext } from '../pipeline/observer.js';
import type { Finding, NotJudged } from './findings.js';

// What `pcap check --json` prints. Times are Unix seconds, as the capture's clock showed them.

export interface Violation {
  code: RuleCode;
  severity: Severity;
  about: 'equipment' | 'capture';
  vl?: number;
  bus?: BusName;
  port?: string;
  /** The interfaces, when the VL was captured in several places. */
  tap?: string;
  count: number;
  firstFrame?: number;
  firstTime?: number;
  lastTime?: number;
  /** About the first occurrence. */
  message: string;
  remedy: string;
  /** The rule whose finding this one only follows from. */
  cause?: RuleCode;
  /** `--allow` names it or its cause, so it fails nothing. */
  allowed?: true;
}

export interface VerdictEvent {
  code: keyof typeof EVENTS;
  vl: number;
  time: number;
  frame: number;
  /** How long the VL was quiet before it. */
  pauseMs?: number;
  /** More than 1 for the last event that is listed for a VL, which counts the rest too. */
  count: number;
}

export interface CaptureVerdict {
  ok: boolean;
  frames: number;
  /** The first packet. */
  start?: number;
  violations: Violation[];
  notJudged: NotJudged[];
  events: VerdictEvent[];
  coverage: Coverage;
  /** What was assumed or left out in reading the files, such as a year. */
  remarks?: string[];
}

/** A finding that is expected, on one VL or on all. */
export interface Allowed {
  code: RuleCode;
  vl?: number;
}

/** Reads CODE or CODE:VL. */
export function parseAllowed(text: string): Allowed {
  const [name = '', id, ...rest] = text.trim().split(':');
  const code = RULE_CODES.find((known) => known === name.toLowerCase());
  if (!code)
    throw new AfdxError(
      'bad-value',
      `${quote(name)} is not the code of a rule`,
      suggest(name, RULE_CODES, 'use the code that the report shows in brackets, such as bus-outage'),
    );
  const vl = id === undefined ? undefined : toInteger(id);
  if (id === undefined || (rest.length === 0 && vl !== undefined && vl >= 0 && vl <= 0xffff)) return { code, vl };
  throw new AfdxError('bad-value', `${quote(text)} does not name a VL`, `write ${code}:100, with a VL from 0 to 65535`);
}

export const fails = ({ severity, allowed }: Violation, strict: boolean): boolean =>
  !allowed && (strict || severity === 'error');

/** Those within --vl and --port, with their part in the window: errors first, each kind in the order that it began. */
export function toViolations(
  findings: readonly Finding[],
  allowed: readonly Allowed[],
  { scope, clock }: CaptureContext,
): Violation[] {
  const { window } = scope;
  const ports = scope.ports && new Set([...scope.ports].map(({ port }) => port));
  const isReported = ({ vl, port }: Finding): boolean =>
    (vl === UNKNOWN || scope.hasVl(vl)) && (port === undefined || (ports?.has(port) ?? true));
  const named = (code: RuleCode, vl: number): boolean =>
    allowed.some((one) => one.code === code && (one.vl ?? vl) === vl);
  const byPlace = new Map(findings.map((finding) => [`${finding.code} ${finding.vl}`, finding]));
  const isAllowed = ({ code, vl, cause, allowedWith }: Finding): boolean => {
    const grandCause = cause && byPlace.get(`${cause} ${vl}`)?.cause;
    return [code, cause, grandCause, ...allowedWith].some((one) => one !== undefined && named(one, vl));
  };
  const finite = (value: number): number | undefined => (Number.isFinite(value) ? value : undefined);
  const time = (us: number): number | undefined => (Number.isFinite(us) ? clock.unixTime(us) : undefined);
  const rank = (value: number): number => Math.min(value, Number.MAX_SAFE_INTEGER);
  return findings
    .filter((finding) => isReported(finding) && finding.partIn(window).count > 0)
    .sort(
      (a, b) =>
        RULES[a.code].severity.localeCompare(RULES[b.code].severity) ||
        rank(a.partIn(window).firstFrame) - rank(b.partIn(window).firstFrame) ||
        Number(a.cause !== undefined) - Number(b.cause !== undefined) ||
        a.vl - b.vl,
    )
    .map((finding) => {
      const { code, bus, port, tap, cause } = finding;
      const { count, firstFrame, firstUs, lastUs } = finding.partIn(window);
      const { severity, about, remedy } = RULES[code];
      // A message may give the length of a whole outage.
      const share = count < finding.count ? `; ${count} of the capture's ${finding.count} lie in the window` : '';
      return {
        code,
        severity,
        about,
        vl: ifKnown(finding.vl),
        bus: BUS_NAMES[bus],
        port,
        tap,
        count,
        firstFrame: finite(firstFrame),
        firstTime: time(firstUs),
        lastTime: time(lastUs),
        message: finding.message + share,
        remedy,
        cause,
        allowed: isAllowed(finding) || undefined,
      };
    });
}
