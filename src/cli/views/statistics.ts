import type { Range } from '../../core/analysis/statistics/measures.js';
import type { FlowReport, StatisticsReport } from '../../core/analysis/statistics/report.js';
import { round } from '../../core/support/values.js';
import { plural } from '../../core/support/words.js';
import { out } from '../process/output.js';
import { ink } from '../process/terminal.js';
import { alarm, type Grid, gridOf, printHeading, printTable, sparkline, withoutEmptyColumns } from './table.js';

function span(range: Range | undefined, digits: number): string | undefined {
  if (!range) return undefined;
  const [min, max] = [round(range.min, digits), round(range.max, digits)];
  return min === max ? String(min) : `${min}..${max}`;
}

const endpoint = (ip: string, port: number | undefined): string => (port === undefined ? ip : `${ip}:${port}`);

export function vlGrid({ vls }: StatisticsReport): Grid {
  const grid = gridOf(vls, {
    VL: (vl) => vl.vl ?? '?',
    name: (vl) => vl.name,
    tap: (vl) => vl.tap,
    bus: (vl) => vl.buses,
    frames: (vl) => vl.frames,
    'per s': (vl) => vl.framesPerSecond?.toFixed(1),
    size: (vl) => span(vl.size, 0),
    BAG: (vl) => vl.bagMs && `${vl.bagMs}${vl.bagInferred ? '?' : ''}`,
    'gap ms': (vl) => span(vl.gapMs, 2),
    'jitter µs': (vl) => vl.jitterUs?.toFixed(0),
    'skew µs': (vl) => span(vl.skewUs, 0),
    'lost A': (vl) => alarm(vl.A.lost),
    'lost B': (vl) => alarm(vl.B.lost),
    'SN err': (vl) => alarm(vl.integrityErrors),
    resets: (vl) => vl.resets || undefined,
  });
  return withoutEmptyColumns(grid);
}

export function flowGrid(flows: FlowReport[]): Grid {
  const grid = gridOf(flows, {
    VL: (flow) => (flow.afdx ? flow.vl : `plain ${flow.protocol}`),
    port: (flow) => flow.port,
    source: (flow) => endpoint(flow.src, flow.srcPort),
    destination: (flow) => endpoint(flow.dst, flow.dstPort),
    messages: (flow) => flow.messages,
    payload: (flow) => span(flow.size, 0),
    'gap ms': (flow) => span(flow.gapMs, 2),
    'from s': (flow) => flow.firstS.toFixed(2),
    'to s': (flow) => flow.lastS.toFixed(2),
  });
  return withoutEmptyColumns(grid);
}

export function totals(report: StatisticsReport): string[] {
  const { frames, start, vls, flows, unlistedFlowFrames } = report;
  const from = start === undefined ? '' : ` from ${new Date(start * 1000).toISOString()}`;
  return [
    `${plural(frames, 'AFDX frame')} on ${plural(new Set(vls.map(({ vl }) => vl)).size, 'VL')}, ${plural(report.otherPackets, 'other packet')}, ${plural(flows.length, 'flow')}, in ${round(report.durationS)} s${from}`,
    `${plural(report.messages, 'message')}, ${plural(report.duplicates, 'redundant frame')}, ${plural(report.integrityErrors, 'integrity error')}, ${plural(report.framesWithProblems, 'frame')} with problems`,
    ...(unlistedFlowFrames > 0
      ? [`${plural(unlistedFlowFrames, 'frame')} belong to flows past the limit, which are not listed`]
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
    printTable({ head, rows: rows.slice(0, mostRows) }, ['name', 'port'].includes(head[1] ?? '') ? 2 : 1);
  };
  section('Virtual links', vlGrid(report));
  if (report.vls.length > 0 && mostRows === Infinity) out.prose(ink.dim(LEGEND));
  section('Flows', flowGrid(report.flows));
}
