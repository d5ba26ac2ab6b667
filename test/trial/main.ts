// npm run trial -- [--seeds N] [--from SEED]    tries many networks, and prints what was found for each fault
// npm run trial -- --seed SEED [--out FOLDER]   tries one, and writes its capture and configuration
import { mkdirSync, mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { present } from '../support/present.js';
import type { MistakeKind } from './compare.js';
import { FAULTS, type Scenario } from './scenario.js';
import { type Outcome, saveScenario, trySeed } from './trial.js';

const text = { type: 'string' } as const;
const { values } = parseArgs({ options: { seeds: text, from: text, seed: text, out: text } });

function summaryOf({ seed, faults, recorder, config }: Scenario) {
  const { layout, trouble, tickUs } = recorder;
  const planted = faults.map(({ name }) => name).join('; ') || 'no fault';
  return `seed ${seed}: ${planted} (${layout}, trouble: ${trouble}, tick ${tickUs} µs, ${config ? 'with' : 'no'} configuration)`;
}

function printMistakes({ scenario, mistakes }: Outcome, most: number) {
  console.log(summaryOf(scenario));
  for (const [kind, sentence] of mistakes.slice(0, most)) console.log(`  ${kind}: ${sentence}`);
}

async function tryOne(seed: number) {
  const result = await trySeed(seed);
  const folder = values.out
    ? resolve(process.env.INIT_CWD ?? '.', values.out)
    : mkdtempSync(join(tmpdir(), 'afdx-trial-'));
  mkdirSync(folder, { recursive: true });
  const { paths, flags } = saveScenario(result.scenario, folder);
  printMistakes(result, Infinity);
  console.log(`afdx pcap check ${[...paths, ...flags].join(' ')}`);
  return result.mistakes.length;
}

/** A fault's row counts its seeds, those where the capture shows it, and the findings that the model then requires. */
interface Row {
  seeds: number;
  shown: number;
  failed: number;
  findings: Map<string, number>;
}

function addToTable(rows: Map<string, Row>, { scenario, truth, verdict }: Outcome) {
  for (const fault of scenario.faults.length > 0 ? scenario.faults : [{ name: 'none' }]) {
    const row = present(rows.get(fault.name), `the row for "${fault.name}"`);
    const codes = truth.required.filter((one) => one.fault === fault).flatMap((one) => one.codes);
    const found = new Set(codes.filter((code) => verdict.violations.some((one) => one.code === code)));
    row.seeds++;
    if (codes.length > 0) row.shown++;
    if (!verdict.ok) row.failed++;
    for (const code of found) row.findings.set(code, (row.findings.get(code) ?? 0) + 1);
  }
}

async function tryMany(from: number, count: number) {
  const row = (): Row => ({ seeds: 0, shown: 0, failed: 0, findings: new Map() });
  const rows = new Map(['none', ...Object.keys(FAULTS)].map((name) => [name, row()]));
  const wrong: Record<MistakeKind, number> = { 'false pass': 0, 'false alarm': 0, 'wrong cause': 0, 'wrong count': 0 };
  let [frames, views, ambiguous, uncountable, failing] = [0, 0, 0, 0, 0];
  for (let seed = from; seed < from + count; seed++) {
    const result = await trySeed(seed);
    addToTable(rows, result);
    frames += result.scenario.recorder.packets.length;
    views += result.truth.views.length;
    ambiguous += result.truth.views.filter(({ losses }) => losses.ambiguous).length;
    uncountable += result.truth.views.filter(({ losses, received }) => !losses.ambiguous && !received.countable).length;
    for (const kind of new Set(result.mistakes.map(([one]) => one))) wrong[kind]++;
    if (result.mistakes.length === 0) continue;
    failing++;
    printMistakes(result, 3);
  }
  console.log('\n| fault | seeds | capture shows it | check fails | findings |\n| --- | --- | --- | --- | --- |');
  for (const [name, { seeds, shown, failed, findings }] of rows)
    console.log(
      `| ${[name, seeds, shown, failed, [...findings].map((one) => one.join(' ')).join(', ')].join(' | ')} |`,
    );
  console.log(
    `\n${count} seeds, ${frames} frames. In ${ambiguous} of ${views} VLs, the SNs leave the losses open, and in ${uncountable} more the count of messages.`,
  );
  console.log(
    Object.entries(wrong)
      .map(([kind, seeds]) => `${kind}: ${seeds}`)
      .join(', '),
  );
  if (failing > 0) console.log(`${failing} seeds are wrong. Run one alone with: npm run trial -- --seed SEED`);
  return failing;
}

const wrong = await (values.seed
  ? tryOne(Number(values.seed))
  : tryMany(Number(values.from ?? 1), Number(values.seeds ?? 10_000)));
process.exitCode = wrong > 0 ? 1 : 0;
