import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Mistake, mistakesIn } from './compare.js';
import { type Answers, ask } from './product.js';
import { drawScenario, type Scenario } from './scenario.js';
import { Truth } from './truth/truth.js';

export interface Outcome extends Answers {
  scenario: Scenario;
  truth: Truth;
  mistakes: Mistake[];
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

/** Runs `pcap check` and `pcap stats` on one seed's capture, and lists what they got wrong. */
export async function trySeed(seed: number): Promise<Outcome> {
  const scenario = drawScenario(seed);
  const truth = new Truth(scenario);
  const answers = await ask(scenario);
  return { scenario, truth, ...answers, mistakes: mistakesIn(scenario, truth, answers.verdict, answers.statistics) };
}
