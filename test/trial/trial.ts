import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from '../support/cli.js';
import { type Mistake, mistakesIn } from './compare.js';
import { type Answers, askOneThread, askTwoThreads, type Handovers } from './product.js';
import { drawScenario, type Scenario } from './scenario.js';
import { Truth } from './truth/truth.js';

export interface Outcome extends Answers {
  scenario: Scenario;
  truth: Truth;
  mistakes: Mistake[];
  handovers: Handovers;
}

/** Writes a scenario's files. Gives the paths of the captures, and the flags that a command needs with them. */
export function saveScenario({ seed, files, config, dedupe, recorder }: Scenario, folder: string) {
  const save = (name: string, content: string | Buffer) => {
    writeFileSync(join(folder, name), content);
    return join(folder, name);
  };
  return {
    paths: files.map((bytes, i) => save(`${seed}-${i}.${bytes[0] === 0x0a ? 'pcapng' : 'pcap'}`, bytes)),
    flags: [
      ...(config === undefined ? [] : ['--config', save(`${seed}.xml`, config)]),
      ...(dedupe ? ['--dedupe'] : []),
      ...(recorder.declared === undefined ? [] : ['--bus', recorder.declared]),
    ],
  };
}

/** The first place where two answers would print differently, if there is one. */
function differenceOf(one: Answers, two: Answers) {
  const [first, second] = [JSON.stringify(one), JSON.stringify(two)];
  if (first === second) return undefined;
  let at = 0;
  while (first[at] === second[at]) at++;
  const around = (text: string) => text.slice(Math.max(0, at - 100), at + 40);
  return `two threads give …${around(second)}… where one gives …${around(first)}…`;
}

/** Runs `pcap check` and `pcap stats` on one seed's capture, and lists what they got wrong. */
export async function trySeed(seed: number): Promise<Outcome> {
  const scenario = drawScenario(seed);
  const truth = new Truth(scenario);
  const scratch = scratchFolder();
  try {
    const { paths } = saveScenario(scenario, scratch.folder);
    const alone = await askOneThread(scenario, paths);
    const { answers, handovers } = await askTwoThreads(scenario, paths);
    const mistakes = mistakesIn(scenario, truth, alone.verdict, alone.statistics);
    const difference = differenceOf(alone, answers);
    if (difference) mistakes.push(['wrong count', difference]);
    return { scenario, truth, ...alone, mistakes, handovers };
  } finally {
    scratch.remove();
  }
}
