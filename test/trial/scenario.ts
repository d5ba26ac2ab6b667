import { present } from '../support/present.js';
import { CONTENT_FAULTS } from './faults/contents.js';
import { LOSS_FAULTS } from './faults/losses.js';
import { SEQUENCE_FAULTS } from './faults/sequence.js';
import { TIMING_FAULTS } from './faults/timing.js';
import type { Draft, Plant, Steps } from './faults/world.js';
import { configurationOf, drawNetwork } from './model/network.js';
import { Random } from './model/random.js';
import { drawRecorder, filesOf, record } from './model/recorder.js';
import { send } from './model/sender.js';
import type { Fault, Link, Recording } from './model/types.js';
import { carry } from './model/wires.js';

/** Everything that follows from a seed: a network, its faults, and the files and options that the checker gets. */
export interface Scenario extends Recording {
  seed: number;
  faults: (Fault & Steps)[];
  files: Buffer[];
  dedupe: boolean;
}

export const FAULTS: Record<string, Plant> = {
  ...LOSS_FAULTS,
  ...SEQUENCE_FAULTS,
  ...TIMING_FAULTS,
  ...CONTENT_FAULTS,
};

function plantFaults(random: Random, scenario: Draft) {
  const { network, faults } = scenario;
  const wanted = random.pick([0, 0, 0, 1, 1, 1, 1, 1, 2, 3]);
  // A VL has one fault of its own at most. Faults of a bus, a unit or the recorder come on top of that.
  const spared = new Set(network.vls);
  const victim = (suits: (link: Link) => boolean = () => true) => {
    const link = random.pick([...spared].filter(suits));
    if (link) spared.delete(link);
    return link;
  };
  for (let tries = 0; faults.length < wanted && tries < 20 && !scenario.otherBench; tries++) {
    const fault: Fault = { name: random.pickOne([...Object.keys(FAULTS), 'a bus dies']) };
    if (faults.some(({ name }) => name === fault.name)) continue;
    const steps = present(FAULTS[fault.name], fault.name)({ ...scenario, scenario, random, victim, fault });
    if (steps) faults.push(Object.assign(fault, steps));
  }
}

export function drawScenario(seed: number): Scenario {
  const random = new Random(Math.imul(seed, 0x2545f491));
  const network = drawNetwork(random);
  const recorder = drawRecorder(random, network);
  const scenario: Draft = { network, recorder, faults: [], configured: random.chance(0.8), otherBench: false };
  plantFaults(random, scenario);
  for (const link of network.vls) send(random, link, network);
  for (const fault of scenario.faults) fault.sent?.();
  for (const link of network.vls) carry(random, link, recorder.taps);
  for (const fault of scenario.faults) fault.carried?.();
  record(random, recorder, network);
  return {
    seed,
    network,
    recorder,
    faults: scenario.faults,
    files: filesOf(recorder),
    config: scenario.configured ? configurationOf(network, scenario.otherBench ? 1000 : 0) : undefined,
    dedupe: recorder.trouble === 'mirror',
    described: scenario.configured && !scenario.otherBench,
  };
}
