import { type CaptureVerdict, fails, type Violation } from '../../core/analysis/verdict/verdict.js';
import { EVENTS, RULE_CODES, RULES, SPECIAL_REMEDIES } from '../../core/analysis/verdict/rules/table.js';
import { formatDuration, plural, someOf } from '../../core/support/words.js';
import type { TestCase } from '../junit/report.js';
import { out } from '../process/output.js';
import { ink, safe } from '../process/terminal.js';
import { type Cause, causesOf, groupByTime } from './causes.js';

const distinct = <T>(values: (T | undefined)[]): T[] => [...new Set(values)].filter((value) => value !== undefined);
const least = (values: (number | undefined)[]): number => distinct(values).reduce((a, b) => Math.min(a, b), Infinity);
const most = (values: (number | undefined)[]): number => distinct(values).reduce((a, b) => Math.max(a, b), -Infinity);
const vlsOf = (items: readonly { vl?: number }[]): number[] =>
  distinct(items.map(({ vl }) => vl)).sort((a, b) => a - b);

function several(noun: string, items: (string | number)[]): string {
  const names = someOf(items.map(String), 4);
  return items.length < 2 ? names && `${noun} ${names}` : `${plural(items.length, noun)} (${names})`;
}

function placeOf(violations: readonly Violation[]): string {
  // A finding with no bus is about both, so naming the bus of the others would mislead.
  const buses = violations.every(({ bus }) => bus) ? distinct(violations.map(({ bus }) => bus)).sort() : [];
  const taps = distinct(violations.map(({ tap }) => tap));
  return [
    several('VL', vlsOf(violations)),
    buses.length > 1 ? 'buses A and B' : several('bus', buses),
    several('port', distinct(violations.map(({ port }) => port))),
    taps.length > 0 && `at ${someOf(taps, 2)}`,
  ]
    .filter(Boolean)
    .join(' ');
}

/** Seconds from the capture's first packet. */
function period(fromS: number, toS: number, start = 0): string {
  if (!Number.isFinite(fromS)) return '';
  const [from, to] = [fromS, toS].map((time) => `${(time - start).toFixed(3)} s`);
  return from === to ? `at ${from ?? ''}` : `from ${from ?? ''} to ${to ?? ''}`;
}

/** What several violations of one rule come to. The message is that of the first. */
export function describe(violations: Cause['violations'], start: number | undefined): string {
  const [first] = violations;
  const count = violations.reduce((sum, violation) => sum + violation.count, 0);
  const frame = least(violations.map(({ firstFrame }) => firstFrame));
  const fromS = least(violations.map(({ firstTime }) => firstTime));
  const toS = most(violations.map(({ lastTime }) => lastTime));
  const alike = violations.every(({ message }) => message === first.message);
  const aboutBus = first.code === 'bus-outage' || first.code === 'bus-lossy';
  const example = violations.some(({ vl, port }) => vl !== first.vl || port !== first.port)
    ? `${first.port === undefined ? `on VL ${first.vl ?? '?'}` : `on ${first.port}`}, `
    : '';
  const what =
    aboutBus && violations.length > 1
      ? `${plural(count, 'frame')} are missing${first.code === 'bus-outage' ? ', two or more in a row' : ''}`
      : `${alike ? '' : example}${first.message}`;
  const counted = count > 1 && !aboutBus && first.code !== 'capture-drops';
  const details = [
    counted && `${count} times`,
    period(fromS, toS, start),
    Number.isFinite(frame) && `${count > 1 ? 'first at ' : ''}frame ${frame}`,
  ].filter(Boolean);
  const place = placeOf(violations);
  return `${place && `${place}: `}${what}${details.length > 0 ? ` (${details.join(', ')})` : ''}`;
}

export function codesOf({ violations: [{ code }], consequences }: Cause): string {
  const also = distinct(consequences.map((one) => one.code));
  return `${code}${also.length > 0 ? `, and so ${also.join(', ')}` : ''}`;
}

function printCause(cause: Cause, start: number | undefined): void {
  const [{ allowed, severity }] = cause.violations;
  const label = allowed ? ink.cyan('allowed') : severity === 'error' ? ink.red.bold('error  ') : ink.yellow('warning');
  out.prose(`${label} ${safe(describe(cause.violations, start))} ${ink.dim(`[${codesOf(cause)}]`)}`);
}

/** A unit that restarts resets all its VLs, each with its next frame. */
export function describeEvents({ events, start }: CaptureVerdict): string[] {
  const groups = groupByTime(events, ({ time, pauseMs = 0 }) => [time - pauseMs / 1000, time], 0);
  return (groups.length > 4 ? [events] : groups).map((group) => {
    const times = group.map(({ time }) => time);
    const vls = vlsOf(group);
    const count = group.reduce((sum, event) => sum + event.count, 0);
    const pauseMs = least(group.map((event) => event.pauseMs));
    const details = [
      count > vls.length && `${count} times`,
      period(least(times), most(times), start),
      Number.isFinite(pauseMs) &&
        `after ${group.length > 1 ? 'at least ' : ''}${formatDuration(pauseMs * 1000)} with no frame`,
    ];
    return `${several('VL', vls)}: ${EVENTS['sender-reset']} (${details.filter(Boolean).join(', ')})`;
  });
}

/** The summary says all that there is to say about a missing configuration. */
const worthListing = ({ notJudged }: CaptureVerdict, configured: boolean): CaptureVerdict['notJudged'] =>
  notJudged.filter(({ rule }) => configured || !RULES[rule].needsConfig);

/** What follows PASS or FAIL. */
export function summaryOf(verdict: CaptureVerdict, causes: Cause[], configured: boolean): string {
  const { frames, events, coverage } = verdict;
  const count = (label: Violation['severity'] | 'allowed'): number =>
    causes.filter(({ violations: [{ allowed, severity }] }) => (allowed ? 'allowed' : severity) === label).length;
  const resets = events.reduce((sum, event) => sum + event.count, 0);
  const totals = [
    plural(frames, 'AFDX frame'),
    plural(count('error'), 'error'),
    plural(count('warning'), 'warning'),
    count('allowed') > 0 && `${count('allowed')} allowed`,
    resets > 0 && plural(resets, 'sender reset'),
  ];
  const rules = distinct(worthListing(verdict, configured).map(({ rule }) => rule));
  const parts = [
    totals.filter(Boolean).join(', '),
    configured
      ? `saw ${coverage.vlsSeen} of ${plural(coverage.vls, 'VL')} and ${coverage.portsSeen} of ${plural(coverage.ports, 'port')}`
      : 'no configuration, so BAG, LMax, SkewMax, sources and ports were not judged',
    rules.length > 0 && `not fully judged: ${rules.join(', ')}`,
  ];
  return parts.filter(Boolean).join('; ');
}

/** Why rules were not judged. */
export const reasonsOf = (verdict: CaptureVerdict, configured: boolean): string[] =>
  distinct(worthListing(verdict, configured).map(({ why }) => why));

const holdsRemedy = ({ code, message }: Violation): boolean =>
  RULES[code].remedyInMessage ?? Object.values(SPECIAL_REMEDIES).some((remedy) => message.includes(remedy));

export function printVerdict(
  verdict: CaptureVerdict,
  { strict, configured }: { strict: boolean; configured: boolean },
): void {
  const causes = causesOf(verdict.violations);
  for (const [i, cause] of causes.entries()) {
    const [first] = cause.violations;
    printCause(cause, verdict.start);
    const lastOfRule = !causes.slice(i + 1).some(({ violations: [next] }) => next.code === first.code && !next.allowed);
    if (lastOfRule && !holdsRemedy(first) && (fails(first, strict) || (first.about === 'capture' && !first.allowed)))
      out.prose(`        ${ink.cyan('hint:')} ${first.remedy}`);
  }
  for (const event of describeEvents(verdict)) out.prose(`event   ${event} ${ink.dim('[sender-reset]')}`);
  for (const why of reasonsOf(verdict, configured)) out.prose(ink.dim(`skipped ${safe(why)}`));
  for (const remark of verdict.remarks ?? []) out.prose(ink.dim(`note    ${safe(remark)}`));
  out.prose(`${verdict.ok ? ink.green.bold('PASS') : ink.red.bold('FAIL')} ${summaryOf(verdict, causes, configured)}`);
}

/** A case for each rule, so that a CI server can follow one from run to run. One that was not fully judged is skipped. */
export function verdictCases(
  { violations, notJudged, start }: CaptureVerdict,
  { strict, configured, requireAll }: { strict: boolean; configured: boolean; requireAll: boolean },
): TestCase[] {
  return RULE_CODES.filter((code) => (code === 'port-absent' ? requireAll : configured || code !== 'no-time')).map(
    (name) => {
      const own = violations.filter(({ code }) => code === name);
      const lines = causesOf(own).map(({ violations: group }) => {
        const [{ allowed, cause }] = group;
        return {
          failed: fails(group[0], strict),
          text: `${allowed ? 'allowed: ' : ''}${describe(group, start)}${cause ? `, because of ${cause}` : ''}`,
        };
      });
      const reasons = notJudged.filter(({ rule }) => rule === name).map(({ why }) => why);
      const failure = lines.find(({ failed }) => failed);
      const details = [
        ...lines.map(({ text }) => text),
        ...(failure ? [`hint: ${RULES[name].remedy}`] : []),
        ...reasons.map((why) => `not judged: ${why}`),
      ].join('\n');
      if (failure) return { name, outcome: 'failure', message: failure.text, details };
      return { name, outcome: reasons.length > 0 ? 'skipped' : 'passed', message: reasons[0], details };
    },
  );
}
