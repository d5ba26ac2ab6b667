import type { Stats } from '../../core/board/reports.js';
import { COUNTERS, ROUTINE_COUNTERS } from '../../core/end-system/counters.js';
import { BUS_NAMES } from '../../core/frame/addresses.js';
import { round } from '../../core/support/values.js';
import { plural } from '../../core/support/words.js';
import { out } from '../process/output.js';
import { ink, safe } from '../process/terminal.js';
import { alarm, type Cell, gridOf, printTable } from './table.js';

export type Rates = Record<'A' | 'B', Record<string, number>>;

/** Per second between two readings. A counter that fell was cleared meanwhile, and has counted from zero. */
export function ratesBetween(before: Stats, after: Stats): Rates {
  const rates = (bus: 'A' | 'B'): Record<string, number> =>
    Object.fromEntries(
      Object.entries(after[bus]).map(([name, value]) => {
        const earlier = before[bus][name] ?? 0;
        return [name, round((value >= earlier ? value - earlier : value) / (after.time - before.time), 1)];
      }),
    );
  return { A: rates('A'), B: rates('B') };
}

const LINES_BESIDE_TABLE = 8;

/** On a terminal that is too short for all of them, the error counters that are 0 are left out. */
export function printCounters(stats: Stats, rates?: Rates): void {
  const meanings: Record<string, string> = COUNTERS;
  const wide = !process.stdout.isTTY || process.stdout.columns >= (rates ? 120 : 100);
  const names = Object.keys(stats.A);
  const short =
    process.stdout.isTTY && process.stdout.rows > 0 && process.stdout.rows < names.length + LINES_BESIDE_TABLE;
  const shown = names.filter(
    (name) => !short || ROUTINE_COUNTERS.includes(name) || stats.A[name] !== 0 || stats.B[name] !== 0,
  );
  const cellOf =
    (values: Record<string, number>) =>
    (name: string): Cell =>
      ROUTINE_COUNTERS.includes(name) ? values[name] : alarm(values[name]);
  const grid = gridOf(shown, {
    counter: (name) => name,
    A: cellOf(stats.A),
    B: cellOf(stats.B),
    ...(rates && { 'A/s': cellOf(rates.A), 'B/s': cellOf(rates.B) }),
    ...(wide && { meaning: (name: string) => meanings[name] }),
  });
  printTable(grid);
  if (shown.length < names.length) out.line(ink.dim(`The other ${names.length - shown.length} counters are 0.`));
  const real = BUS_NAMES.some((name) => stats.links[name].interface);
  for (const name of BUS_NAMES) {
    const link = stats.links[name];
    const state = `${link.enabled ? 'enabled' : ink.yellow('disabled')}${link.interface ? `, ${safe(link.interface)} ${link.up ? 'up' : ink.red('link down')}` : ''}`;
    out.prose(`bus ${name}: ${real && !link.interface ? 'no interface' : state}`);
  }
  const { latenessUs, boundUs, frames = 0, realtime } = stats.timing ?? {};
  if (latenessUs) {
    const priority = realtime ? ', at real-time priority' : '';
    out.prose(
      `lateness, measured over ${plural(frames, 'frame')}${priority}: p50 ${latenessUs.p50} µs, p99 ${latenessUs.p99} µs, max ${latenessUs.max} µs`,
    );
  }
  if (boundUs !== undefined) out.prose(`jitter bound, calculated: ${boundUs} µs`);
  if (stats.faults) out.prose(ink.yellow(`${plural(stats.faults, 'fault')} set: see "afdx fault list"`));
}
