import type { Violation } from '../../core/analysis/verdict/verdict.js';
import { type RuleCode, RULES } from '../../core/analysis/verdict/rules/table.js';
import { groupBy } from '../../core/support/values.js';

/** One line of the report: the violations that are one thing to a reader, and those that only follow from them. */
export interface Cause {
  violations: [Violation, ...Violation[]];
  consequences: Violation[];
}

/** A slow VL notices a failure this much later than a fast one. */
const AT_ONCE_S = 0.13;
/** A rule with more lines than this gets one. */
const MOST_LINES_A_RULE = 4;
/** One VL that fails again and again has one fault. */
const MOST_LINES_A_PLACE = 2;

const groupsOf = <T>(items: readonly T[], keyOf: (item: T) => string): T[][] => [...groupBy(items, keyOf).values()];

/** Splits items where their times do not overlap. */
export function groupByTime<T>(items: readonly T[], span: (item: T) => [number, number], marginS: number): T[][] {
  const groups: T[][] = [];
  let until = -Infinity;
  for (const item of items.toSorted((a, b) => span(a)[0] - span(b)[0])) {
    const [from, to] = span(item);
    if (from > until + marginS) groups.push([]);
    groups.at(-1)?.push(item);
    until = Math.max(until, to);
  }
  return groups;
}

function splitRule(violations: Violation[]): Violation[][] {
  const [first] = violations;
  if (!first || first.vl === undefined) return violations.map((violation) => [violation]);
  const byTime = groupByTime(violations, ({ firstTime = 0, lastTime = 0 }) => [firstTime, lastTime], AT_ONCE_S);
  const byPlace = groupsOf(violations, ({ vl, port }) => `${vl ?? ''} ${port ?? ''}`);
  // A few ports that fail at once may each have a fault of their own. A bus, a sender or a loss is one thing.
  const separate = first.port !== undefined && byPlace.length <= MOST_LINES_A_RULE && first.code === 'period';
  const oneUnit = first.code === 'bus-mismatch' ? groupsOf(violations, ({ message }) => message) : undefined;
  const lines = oneUnit ?? (RULES[first.code].groupedByTime && !separate ? byTime : byPlace);
  return lines.length > (byPlace.length === 1 ? MOST_LINES_A_PLACE : MOST_LINES_A_RULE) ? [violations] : lines;
}

/** Gathers violations into causes, keeping their order: a bus that fails is not forty VLs that fail. */
export function causesOf(violations: readonly Violation[]): Cause[] {
  const key = (code: RuleCode | undefined, { allowed }: Violation): string => `${code ?? ''} ${allowed ?? false}`;
  const byPlace = new Map(violations.map((one) => [`${one.code} ${one.vl ?? ''}`, one]));
  const rootCodeOf = ({ cause, vl }: Violation): RuleCode | undefined =>
    byPlace.get(`${cause ?? ''} ${vl ?? ''}`)?.cause ?? cause;
  const rootKeys = new Set(violations.filter(({ cause }) => !cause).map((one) => key(one.code, one)));
  // One whose cause is allowed on other VLs only must still be seen, since it may be what fails the check.
  const follows = (one: Violation): boolean => one.cause !== undefined && rootKeys.has(key(rootCodeOf(one), one));

  const order = new Map(violations.map((violation, i) => [violation, i]));
  const rank = (violation: Violation): number => order.get(violation) ?? 0;
  const causes = groupsOf(
    violations.filter((one) => !follows(one)),
    (one) => `${key(one.code, one)} ${one.vl === undefined} ${RULES[one.code].groupedByBus ? (one.bus ?? '') : ''}`,
  )
    .flatMap(splitRule)
    .map((group): Cause => ({
      violations: group.sort((a, b) => rank(a) - rank(b)) as Cause['violations'],
      consequences: [],
    }))
    .sort((a, b) => rank(a.violations[0]) - rank(b.violations[0]));

  const distance = ({ violations: own }: Cause, { vl, bus, firstTime = 0 }: Violation): number => {
    const [first] = own;
    const otherBus = bus !== undefined && RULES[first.code].groupedByBus && first.bus !== bus;
    return (
      (otherBus ? 1 : 0) * 1e9 +
      Number(own.length < 100 && !own.some((one) => one.vl === vl)) * 1e6 +
      Math.abs((first.firstTime ?? 0) - firstTime)
    );
  };
  for (const violation of violations.filter(follows)) {
    const candidates = causes.filter(
      ({ violations: [first] }) => key(first.code, first) === key(rootCodeOf(violation), violation),
    );
    candidates.sort((a, b) => distance(a, violation) - distance(b, violation))[0]?.consequences.push(violation);
  }
  return causes;
}
