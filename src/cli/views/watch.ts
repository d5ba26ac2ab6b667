import type { PortEntry } from '../../core/board/reports.js';
import { own } from '../../core/signals/values.js';
import { showValue } from '../../core/signals/codec.js';
import { plural } from '../../core/support/words.js';
import type { Snapshot, WatchedPort } from '../../core/operations/simulation/watch.js';
import { out } from '../process/output.js';
import type { Page } from '../process/screen.js';
import { ink, safe } from '../process/terminal.js';
import { GAP, narrow, pad, shorten, totalOf, widthOf } from './columns.js';
import { printTable } from './table.js';

const HEAD = ['port', 'signal', 'value', 'status', 'age', 'rate'];
/** The widths that columns keep on a narrow screen. */
const LEAST = [14, 24, 12, 16, 6, 7];

interface Row {
  cells: string[];
  stale: boolean;
  changed: boolean;
  hasProblem: boolean;
}

function ageText(ms: number | undefined): string {
  if (ms === undefined) return '-';
  if (ms < 999.5) return `${Math.round(ms)} ms`;
  return ms < 99_950 ? `${(ms / 1000).toFixed(1)} s` : `${Math.round(ms / 60_000)} min`;
}

const rateText = (hz: number | undefined): string =>
  hz === undefined ? '-' : `${hz >= 100 ? Math.round(hz) : Number(hz.toPrecision(3))} Hz`;

function rowsOf(seen: WatchedPort, { signals }: PortEntry): Row[] {
  const { port, state, data, stale = false, problems = [] } = seen;
  const ofPort = state !== 'running' ? 'disabled' : data === undefined ? 'no message' : stale ? 'stale' : problems[0];
  const row = (name: string | undefined, value: string, status: string | undefined): Row => {
    const changed = seen.changed.includes(name ?? 'data');
    const trouble = ofPort ?? (status === 'normal' ? undefined : status);
    const cells = [
      port,
      name ?? '-',
      `${changed ? '*' : ' '}${value}`,
      trouble ?? status ?? 'ok',
      ageText(seen.ageMs),
      rateText(seen.rateHz),
    ];
    return {
      cells: cells.map(safe),
      stale: stale || state !== 'running',
      changed,
      hasProblem: trouble !== undefined && data !== undefined,
    };
  };
  if (signals.length === 0)
    return [row(undefined, data === undefined ? '-' : data.length > 32 ? `${data.slice(0, 32)}…` : data, undefined)];
  return signals.map((signal) => {
    const [value, status] = [own(seen.signals, signal.name), own(seen.signalStatus, signal.name)];
    return row(
      signal.name,
      value === undefined ? '-' : showValue(signal, value),
      seen.outOfRange?.includes(signal.name) ? 'out of range' : status,
    );
  });
}

const allRows = (snapshot: Snapshot, ports: PortEntry[]): Row[] =>
  snapshot.ports.flatMap((seen, i) => (ports[i] ? rowsOf(seen, ports[i]) : []));

const paintOf = ({ stale, changed, hasProblem }: Row, column: number): ((text: string) => string) =>
  stale ? ink.red : column === 3 && hasProblem ? ink.yellow : column === 2 && changed ? ink.bold.cyan : String;

const summaryOf = ({ ports }: Snapshot): string =>
  `${plural(ports.length, 'port')}, ${ports.filter(({ stale }) => stale).length} stale`;

export function printSnapshot(snapshot: Snapshot, ports: PortEntry[]): void {
  out.line(`${new Date(snapshot.time * 1000).toISOString()}: ${summaryOf(snapshot)}`);
  const rows = allRows(snapshot, ports).map((row) => row.cells.map((text, i) => ({ text, paint: paintOf(row, i) })));
  printTable({ head: HEAD, rows }, 2);
  out.line();
}

/** The widest that each column has been, so that columns do not jump about as values change. */
const widest = HEAD.map((title, i) => Math.max(title.length, i > 3 ? (LEAST[i] ?? 0) : 0));

export function watchPage(snapshot: Snapshot, ports: PortEntry[]): Page {
  const rows = allRows(snapshot, ports);
  return {
    rows: rows.length,
    summary: summaryOf(snapshot),
    lines(top, count, room) {
      const shown = rows.slice(top, top + count);
      for (const { cells } of shown)
        for (const [i, text] of cells.entries()) widest[i] = Math.max(widest[i] ?? 0, widthOf(text));
      // A number with its middle cut out would be another number, so a value keeps its digits and loses its end.
      const numbers = Math.max(...shown.map(({ cells }) => /^.[-\d.e+]*/.exec(cells[2] ?? '')?.[0].length ?? 0));
      const least = LEAST.map((width, i) => Math.min(widest[i] ?? 0, i === 2 ? Math.max(width, numbers + 2) : width));
      // The rate goes, and then the age, before names are cut so short that they could be mistaken.
      const kept = [6, 5].find((columns) => totalOf(least.slice(0, columns)) <= room) ?? 4;
      const floor = totalOf(least.slice(0, kept)) <= room ? least : least.map((width, i) => (i === 2 ? width : 4));
      const widths = narrow(widest.slice(0, kept), floor, room);
      const fit = (text: string, i: number): string => {
        const width = widths[i] ?? 0;
        const short =
          i === 2 && widthOf(text) > width ? shorten(`${text.slice(0, width - 1)}…`, width) : shorten(text, width);
        return pad(short, width, i > 3);
      };
      return [
        ink.bold(HEAD.slice(0, kept).map(fit).join(GAP)),
        ...shown.map((row) =>
          row.cells
            .slice(0, kept)
            .map((text, i) => paintOf(row, i)(fit(text, i)))
            .join(GAP),
        ),
      ];
    },
  };
}
