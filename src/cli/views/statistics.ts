import type { Range } from '../../core/analysis/statistics/measures.js';
import type { FlowReport, StatisticsReport } from '../../core/analysis/statistics/report.js';
import { round } from '../../core/support/values.js';
import { plural } from '../../core/support/words.js';
import { out } from '../process/output.js';
import { ink } from '../process/terminal.js';
import { alarm, printHeading, printTable, sparkline, withoutEmptyColumns, type Grid } from './table.js';

function span(range: Range | undefined, digits: number): string | undefined {
  if (!range) return undefined;
  const [min, max] = [round(range.min, digits), round(range.max, digits)];
  return min === max ? String(min) : `${min}..${max}`;
}

const endpoint = (ip: string, port: number | undefined): string => (port === undefined ? ip : `${ip}:${port}`);

export function vlGrid({ vls }: StatisticsReport): Grid {
  return withoutEmptyColumns({
    head: [
      'VL',
      'name',
      'tap',
      'bus',
      'frames',
      'per s',
      'size',
      'BAG',
      'gap ms',
      'jitter µs',
      'skew µs',
      'lost A',
      'lost B',
      'SN err',
      'resets',
    ],
    rows: vls.map((vl) => [
      vl.vl ?? '?',
      vl.name,
      vl.tap,
      vl.buses,
      vl.frames,
      vl.framesPerSecond?.toFixed(1),
      span(vl.size, 0),
      vl.bagMs && `${vl.bagMs}${vl.bagInferred ? '?' : ''}`,
      span(vl.gapMs, 2),
      vl.jitterUs?.toFixed(0),
      span(vl.skewUs, 0),
      alarm(vl.A.lost),
      alarm(vl.B.lost),
      alarm(vl.integrityErrors),
      vl.resets || undefined,
    ]),
  });
}

export function flowGrid(flows: FlowReport[]): Grid {
  return withoutEmptyColumns({
    head: ['VL', 'port', 'source', 'destination', 'messages', 'payload', 'gap ms', 'from s', 'to s'],
    rows: flows.map((flow) => [
      flow.afdx ? flow.vl : `plain ${flow.protocol}`,
      flow.port,
      endpoint(flow.src, flow.srcPort),
      endpoint(flow.dst, flow.dstPort),
      flow.messages,
      span(flow.size, 0),
      span(flow.gapMs, 2),
      flow.firstS.toFixed(2),
      flow.lastS.toFixed(2),
    ]),
  });
}

export function totals(report: StatisticsReport): string[] {
  const {
    frames,
    messages,
    duplicates,
    integrityErrors,
    framesWithProblems,
    otherPackets,
    durationS,
    start,
    vls,
    flows,
  } = report;
  const from = start === undefined ? '' : ` from ${new Date(start * 1000).toISOString()}`;
  return [
    `${plural(frames, 'AFDX frame')} on ${plural(new Set(vls.map(({ vl }) => vl)).size, 'VL')}, ${plural(otherPackets, 'other packet')}, ${plural(flows.length, 'flow')}, in ${round(durationS)} s${from}`,
    `${plural(messages, 'message')}, ${plural(duplicates, 'redundant frame')}, ${plural(integrityErrors, 'integrity error')}, ${plural(framesWithProblems, 'frame')} with problems`,
    ...(report.unlistedFlowFrames > 0
      ? [`${plural(report.unlistedFlowFrames, 'frame')} belong to flows past the limit, which are not listed`]
      : []),
  ];
}

export const LEGEND = 'A BAG with ? is inferred. Skew is B minus A. Sizes count the FCS.';

/** The columns that a live display leaves out on a narrow screen. */
const DETAILS = ['tap', 'bus', 'size', 'BAG', 'jitter µs', 'skew µs', 'resets', 'payload', 'gap ms', 'from s', 'to s'];

/** `mostRows` cuts each table, for a display that must fit a screen. */
export function printStatistics(report: StatisticsReport, mostRows = Infinity): void {
  for (const line of totals(report)) out.prose(line);
  const { load } = report;
  printHeading(`Load, with peaks over ${load.binS * 1000} ms`);
  const top = Math.max(...load.A, ...load.B, ...load.other) || 1;
  const width = Math.max(16, Math.min(64, (process.stdout.columns || 0) - 62));
  for (const bus of ['A', 'B'] as const) {
    const { meanMbps, peakMbps, lost } = report[bus];
    const line = process.stdout.isTTY
      ? `${(bus === 'A' ? ink.blue : ink.magenta)(sparkline(load[bus], top, width))}  `
      : '';
    out.prose(
      `${bus}  ${line}mean ${meanMbps.toFixed(3)}, peak ${peakMbps.toFixed(3)} Mbit/s, ${(lost > 0 ? ink.red : String)(`${plural(lost, 'frame')} lost`)}`,
    );
  }
  const section = (title: string, grid: Grid): void => {
    const isKept = (_: unknown, i: number): boolean =>
      mostRows === Infinity || process.stdout.columns >= 140 || !DETAILS.includes(grid.head[i] ?? '');
    const [head, rows] = [grid.head.filter(isKept), grid.rows.map((row) => row.filter(isKept))];
    if (rows.length === 0) return;
    printHeading(rows.length > mostRows ? `${title} (${mostRows} of ${rows.length})` : title);
    printTable(head, rows.slice(0, mostRows), ['name', 'port'].includes(head[1] ?? '') ? 2 : 1);
  };
  section('Virtual links', vlGrid(report));
  if (report.vls.length > 0 && mostRows === Infinity) out.prose(ink.dim(LEGEND));
  section('Flows', flowGrid(report.flows));
}
