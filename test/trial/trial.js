import { statisticsOf, verdictOf } from '../support/analysis.js';
import { mistakesIn } from './compare.js';
import { drawScenario } from './scenario.js';
import { Truth } from './truth/truth.js';

const BUS_MASKS = { A: 1, B: 2, AB: 3 };

/** Runs `pcap check` and `pcap stats` on one seed's capture, and lists what they got wrong. */
export async function trySeed(seed) {
  const scenario = drawScenario(seed);
  const truth = new Truth(scenario);
  const { files, config, dedupe, recorder } = scenario;
  const options = { dedupe, buses: BUS_MASKS[recorder.declared], chunk: 65_536 };
  const verdict = await verdictOf(files, config, options);
  const statistics = await statisticsOf(files, config, options);
  const mistakes = mistakesIn(scenario, truth, verdict, statistics);
  if (files.length === 1) {
    const shared = { ...options, threads: 2 };
    const printed = (...results) =>
      JSON.stringify(results, (key, value) => (key === 'statistics' || key === 'at' ? undefined : value));
    if (
      printed(await verdictOf(files, config, shared), await statisticsOf(files, config, shared)) !==
      printed(verdict, statistics)
    )
      mistakes.push(['wrong count', 'two threads give another result than one']);
  }
  return { scenario, truth, verdict, mistakes };
}
