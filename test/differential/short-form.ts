import { resolve } from 'node:path';
import { scratchFolder } from '../support/cli.js';
import { buildAt, callsFor, commandsFor, type Question } from './builds.js';
import { compareBuilds } from './compare.js';
import { corpusInputs, type Input, trialInput } from './inputs.js';

/** As many as there are command lines. */
const SEEDS = 13;

/** Lists the failures of a run that is short enough for CI: one command line on each seed, and the library's calls on some. */
export async function shortDifferential(olderRoot: string): Promise<string[]> {
  const scratch = scratchFolder();
  const [older, newer] = [buildAt(olderRoot, scratch.path('older')), buildAt(resolve('.'), scratch.path('newer'))];
  const failures: string[] = [];
  const compare = async (input: Input, questions: Question[]) =>
    failures.push(...(await compareBuilds(older, newer, input, questions)).failures);
  try {
    for (let seed = 1; seed <= SEEDS; seed++) {
      const input = trialInput(seed, scratch.folder);
      await compare(input, commandsFor(input).slice(seed - 1, seed));
      if (seed % 2 === 1) await compare(input, callsFor(input));
    }
    const corpus = process.env.AFDX_CORPUS;
    // The first three calls check, measure and list the whole file.
    for (const input of corpus ? corpusInputs(resolve(corpus)) : [])
      await compare(input, callsFor({ ...input, config: undefined }).slice(0, 3));
    return failures;
  } finally {
    scratch.remove();
  }
}
