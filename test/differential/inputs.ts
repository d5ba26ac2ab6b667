import { readdirSync } from 'node:fs';
import { join, relative } from 'node:path';
import { Random } from '../trial/model/random.js';
import { drawScenario } from '../trial/scenario.js';
import { saveScenario } from '../trial/trial.js';

/** Capture files, and the values for the options that are tried on them. */
export interface Input {
  /** `seed 17`, or a path within the corpus. */
  name: string;
  paths: string[];
  config?: string;
  dedupe?: boolean;
  /** The buses that were tapped, for `pcap check`. */
  bus?: string;
  vl: number;
  from: string;
  to: string;
}

/** Writes the trial's capture for a seed into the folder. */
export function trialInput(seed: number, folder: string): Input {
  const scenario = drawScenario(seed);
  const { paths, flags } = saveScenario(scenario, folder);
  const random = new Random(seed);
  const { vls, durationUs } = scenario.network;
  const share = (percent: number) => `${Math.round((durationUs * percent) / 100)}us`;
  return {
    name: `seed ${seed}`,
    paths,
    config: flags.find((flag) => flag.endsWith('.xml')),
    dedupe: scenario.dedupe,
    bus: scenario.recorder.declared,
    vl: random.pickOne(vls).id,
    from: share(random.pickOne([5, 20, 45])),
    to: share(random.pickOne([50, 70, 95])),
  };
}

/** Every file of the corpus. One that is not a capture must be refused in the same words. */
export function corpusInputs(corpus: string): Input[] {
  return readdirSync(corpus, { recursive: true, withFileTypes: true })
    .filter((entry) => !entry.isDirectory())
    .map((entry) => join(entry.parentPath, entry.name))
    .sort()
    .map((path) => ({
      name: relative(corpus, path),
      paths: [path],
      config: join(corpus, 'bench/bench.xml'),
      vl: 38607,
      from: '0.5s',
      to: '2s',
    }));
}
