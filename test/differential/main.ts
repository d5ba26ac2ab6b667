// npm run differential -- [--seeds N] [--from SEED] [--corpus] [--quick] [--against CHECKOUT]
// Compares this build's answers with the release's, or with those of another built checkout. --corpus adds the files of
// AFDX_CORPUS. --quick calls the two libraries in this process, in place of the two binaries.
import { mkdirSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { scratchFolder } from '../support/cli.js';
import { buildRelease } from '../support/release.js';
import { buildAt, callsFor, commandsFor } from './builds.js';
import { BASELINE, compareBuilds } from './compare.js';
import { corpusInputs, type Input, trialInput } from './inputs.js';

const [text, flag] = [{ type: 'string' }, { type: 'boolean' }] as const;
const { values } = parseArgs({ options: { seeds: text, from: text, against: text, corpus: flag, quick: flag } });
const [from, seeds] = [Number(values.from ?? 1), Number(values.seeds ?? (values.corpus ? 0 : 10))];
if (!Number.isInteger(from) || !Number.isInteger(seeds)) throw new Error('--seeds and --from take whole numbers');
const corpus = values.corpus ? process.env.AFDX_CORPUS : undefined;
if (values.corpus && !corpus) throw new Error('--corpus needs AFDX_CORPUS to name a folder');

const typedPath = (path: string) => resolve(process.env.INIT_CWD ?? '.', path);
const scratch = scratchFolder();
const olderRoot = values.against ? typedPath(values.against) : scratch.path('release');
if (!values.against) {
  mkdirSync(olderRoot);
  buildRelease(BASELINE, olderRoot);
}
const older = buildAt(olderRoot, scratch.path('older'));
const newer = buildAt(resolve('.'), scratch.path('newer'));

let asked = 0;
const failed: string[] = [];
const corrections = new Map<string, number>();

async function passes(input: Input) {
  const questions = values.quick ? callsFor(input) : commandsFor(input);
  const { failures, corrected } = await compareBuilds(older, newer, input, questions);
  asked += questions.length;
  for (const reason of corrected) corrections.set(reason, (corrections.get(reason) ?? 0) + 1);
  for (const failure of failures) console.log(`${failure}\n`);
  if (failures.length > 0) failed.push(input.name);
  return failures.length === 0;
}

for (const input of corpus ? corpusInputs(typedPath(corpus)) : []) await passes(input);
for (let seed = from; seed < from + seeds; seed++) {
  const folder = scratch.path(String(seed));
  mkdirSync(folder);
  if (await passes(trialInput(seed, folder))) rmSync(folder, { recursive: true });
}

for (const [reason, count] of corrections) console.log(`Corrected in ${count} answers: ${reason}`);
console.log(`Compared ${asked} answers with ${values.against ?? BASELINE}. ${failed.length} inputs differ.`);
if (failed.length > 0) console.log(`${failed.join(', ')}\nThe seeds' files are kept in ${scratch.folder}.`);
else scratch.remove();
process.exitCode = failed.length > 0 || asked === 0 ? 1 : 0;
