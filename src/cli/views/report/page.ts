import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { type InputFile, type Survey, surveyCapture } from '../../../core/analysis/report/survey.js';
import type { Statistics } from '../../../core/analysis/statistics/statistics.js';
import type { CaptureVerdict } from '../../../core/analysis/verdict/verdict.js';
import { LOAD_STEP_MS } from '../../../core/analysis/report/timelines.js';
import type { CaptureStats } from '../../../core/analysis/statistics/report.js';
import type { CaptureInput } from '../../../core/capture/inputs.js';
import { BUS_NAMES } from '../../../core/frame/addresses.js';
import { displayName, writeAtomically } from '../../../core/support/files.js';
import { builtFile } from '../../../core/support/paths.js';
import { round } from '../../../core/support/values.js';
import { VERSION } from '../../../core/support/version.js';
import type { Chart, Mark } from '../../../page/data.js';
import { readCaptures } from '../../captures.js';
import { stopSignal } from '../../process/interruption.js';
import { causesOf } from '../causes.js';
import { flowGrid, LEGEND, totals, vlGrid } from '../statistics.js';
import { codesOf, describe, describeEvents, reasonsOf, summaryOf } from '../verdict.js';
import { card, noteOf, shown, table, within } from './markup.js';

/** What each part may take, so that with its charts a page stays under 5 MB. */
const BYTES = { findings: 300_000, vls: 400_000, cards: 1_200_000, flows: 400_000, list: 100_000 };
const MOST_MARKS = 2000;

interface PageContext {
  /** The configuration's file, if there is one. */
  config?: InputFile;
  /** The program and its version, and the command that made the page. */
  maker: string;
  command: string;
  /** The reading was stopped before the end. */
  interrupted: boolean;
}

function listOf(title: string, lines: readonly string[]): string {
  const { html, rest } = within(
    BYTES.list,
    lines.map((line) => `<li>${shown(line)}`),
    'of these',
  );
  return html && `<h2>${title}</h2><ul>${html}</ul>${rest}`;
}

function verdictSection(verdict: CaptureVerdict, { config, interrupted }: PageContext): string {
  const causes = causesOf(verdict.violations);
  const word = interrupted ? 'INCOMPLETE' : verdict.ok ? 'PASS' : 'FAIL';
  const summary =
    (interrupted ? 'The reading was stopped early. So far: ' : '') + summaryOf(verdict, causes, config !== undefined);
  const rows = causes.map((cause) => {
    const [{ severity, remedy, allowed }] = cause.violations;
    const label = allowed ? 'allowed' : severity;
    return `<tr><td class="${label}">${label}<td>${shown(describe(cause.violations, verdict.start))}${noteOf(remedy)}<td><code>${codesOf(cause)}</code>`;
  });
  const { html, rest } = within(BYTES.findings, rows, 'findings');
  return `<p id="verdict" class="${word.toLowerCase()}"><strong>${word}</strong> ${shown(summary)}</p>
${html && `<h2>Findings</h2><table id="findings" class="prose">${html}</table>${rest}`}
${listOf('Events', describeEvents(verdict))}
${listOf('Not judged', [...reasonsOf(verdict, config !== undefined), ...(verdict.remarks ?? [])])}`;
}

function filesSection(files: InputFile[], { config, maker, command }: PageContext): string {
  const rows = [...files, ...(config ? [config] : [])].map(
    ({ name, size, sha256 }) =>
      `<tr><td>${shown(name)}<td>${size.toLocaleString('en')}&nbsp;bytes<td><code>${sha256 ?? 'not read whole'}</code>`,
  );
  return `<h2>Inputs</h2><table id="files" class="prose"><tr><th>file<th>size<th>SHA-256${rows.join('\n')}</table>
<p class="note">Made by ${shown(maker)} with <code>${shown(command)}</code></p>`;
}

/** A finding that names no bus is about both. */
function marksOf({ violations, start = 0 }: CaptureVerdict, bus: string): Mark[] {
  return violations
    .filter((violation) => (violation.bus ?? bus) === bus && violation.cause === undefined)
    .flatMap(({ code, severity, vl, firstTime, lastTime = firstTime }) =>
      firstTime === undefined || lastTime === undefined
        ? []
        : {
            from: firstTime - start,
            to: lastTime - start,
            severity,
            text: vl === undefined ? code : `${code} on VL ${vl}`,
          },
    )
    .slice(0, MOST_MARKS);
}

/** Traces count from `fromS`, where a window opens. */
function chartsOf({ loads, plots, verdict }: Survey, fromS: number): Chart[] {
  return [
    ...loads.map((points, i) => {
      const bus = BUS_NAMES[i] ?? '';
      return { ...points, title: `Bus ${bus}`, unit: 'Mbit/s', kind: bus, marks: marksOf(verdict, bus) };
    }),
    ...plots.map((plot) => ({ ...plot, kind: 'signal', marks: [] })),
  ].map((chart) => ({ ...chart, times: chart.times.map((time) => round(time + fromS, 9)) }));
}

/** One file that needs no other. Only its own script may run, whatever the names in it are. */
function reportPage(survey: Survey, report: CaptureStats, context: PageContext): string {
  const [script = '', style] = ['js', 'css'].map((ending) => readFileSync(builtFile(`page.${ending}`), 'utf8'));
  const scriptHash = createHash('sha256').update(script).digest('base64');
  const title = shown(survey.files.map(({ name }) => name).join(', '));
  const fromS = survey.statistics.context.clock.afterFirstUs / 1e6;
  const charts = chartsOf(survey, fromS);
  const data = JSON.stringify({ charts, fromS, toS: fromS + (report.durationS || 1) }).replaceAll('<', '\\u003c');
  const cards = within(BYTES.cards, report.vls.map(card), 'VLs');
  const thinned = charts.some((chart) => chart.thinned)
    ? ' Where points crowd, the lowest and the highest are kept.'
    : '';
  return `<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${scriptHash}'">
<title>${title} · AFDX report</title><style>${style ?? ''}</style>
<h1>${title}</h1>
${verdictSection(survey.verdict, context)}
${filesSection(survey.files, context)}
<h2>Timeline</h2><p>${totals(report).join('<br>')}</p>
<div id="charts"></div><noscript>The charts need JavaScript.</noscript>
${noteOf(`Time is in seconds from the first packet, and load is measured over each ${LOAD_STEP_MS} ms. A band runs from a finding's first time to its last. A signal's line breaks where its value was not usable or none came.${thinned}`)}
<p class="note screen">Drag across a chart to zoom in, and double-click to zoom out.</p>
${listOf('Doubts about the figures', report.warnings)}
<h2>Virtual links</h2><p><input id="filter" type="search" placeholder="Filter by VL or name" aria-label="Filter the VLs"></p>
${table('vls', vlGrid(report), BYTES.vls, 'VLs')}${noteOf(LEGEND)}
<h2>Gaps and skew</h2><div class="cards">${cards.html}</div>${cards.rest}
<h2>Flows</h2>${table('flows', flowGrid(report.flows), BYTES.flows, 'flows')}
<script id="data" type="application/json">${data}</script>
<script>${script}</script>
</html>
`;
}

/** A pipe has been read already, and cannot be again. */
async function describeFile(path: string): Promise<InputFile> {
  const name = displayName(path);
  if (path === '-' || !(await stat(path)).isFile()) return { name, size: 0 };
  const bytes = await readFile(path);
  return { name, size: bytes.length, sha256: createHash('sha256').update(bytes).digest('hex') };
}

const asTyped = (word: string): string => (/^[\w./:=,@+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

/** Reads the captures, and writes their report to `path`. */
export async function writeReport(
  path: string,
  inputs: readonly CaptureInput[],
  options: Parameters<typeof surveyCapture>[1],
  configPath: string | undefined,
): Promise<Statistics> {
  const config = configPath === undefined ? undefined : await describeFile(configPath);
  const survey = await surveyCapture(inputs, options, readCaptures);
  const command = ['afdx', ...process.argv.slice(2).map(asTyped)].join(' ');
  const context = { config, maker: `afdx ${VERSION}`, command, interrupted: stopSignal.aborted };
  await writeAtomically(path, reportPage(survey, survey.statistics.summary(), context));
  return survey.statistics;
}
