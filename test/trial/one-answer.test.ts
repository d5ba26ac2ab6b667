// One capture has one answer, whoever asks and whatever is filtered. The trial's captures have every kind of fault.
import { expect, onTestFinished, test } from 'vitest';
import type { Moment } from '../../src/core/analysis/pipeline/scope.js';
import { surveyCapture } from '../../src/core/analysis/report/survey.js';
import { Statistics } from '../../src/core/analysis/statistics/statistics.js';
import { judgeCapture } from '../../src/core/analysis/verdict/check-capture.js';
import type { Violation } from '../../src/core/analysis/verdict/verdict.js';
import { seededRandom } from '../../src/core/support/random.js';
import { captureStats, checkCapture } from '../../src/index.js';
import { inPieces, read } from '../support/analysis.js';
import { scratchFolder } from '../support/cli.js';
import { runs } from '../support/runs.js';
import { range } from '../support/xml.js';
import { optionsFor } from './product.js';
import { drawScenario, type Scenario } from './scenario.js';
import { saveScenario } from './trial.js';

const SEEDS = range(runs(80), (i) => i + 1);

type Filter = Partial<ReturnType<typeof optionsFor>>;

function questionsAbout(scenario: Scenario) {
  const scratch = scratchFolder();
  onTestFinished(() => scratch.remove());
  const { paths, flags } = saveScenario(scenario, scratch.folder);
  const inputs = scenario.files.map((bytes, i) => inPieces(bytes, 50_000, paths[i] ?? ''));
  const options = optionsFor(scenario);
  const forLibrary = { config: scenario.config && flags[1], dedupe: scenario.dedupe };
  return {
    ports: options.config?.vls.flatMap(({ id, ports }) => ports.map(({ name = '' }) => ({ id, name }))) ?? [],
    check: (filter?: Filter) => judgeCapture(inputs, { ...options, ...filter }, read),
    stats: async (filter?: Filter) => (await Statistics.of(inputs, { ...options, ...filter }, read)).summary(),
    report: (filter?: Filter) => surveyCapture(inputs, { ...options, ...filter, plots: [] }, read),
    libraryCheck: () => checkCapture(paths, { ...forLibrary, bus: scenario.recorder.declared as 'AB' | undefined }),
    libraryStats: () => captureStats(paths, forLibrary),
  };
}

const plain = (value: unknown): unknown =>
  JSON.parse(JSON.stringify(value, (key, part: unknown) => (key === 'histograms' ? undefined : part)));
const total = (counts: number[]) => counts.reduce((sum, count) => sum + count, 0);
const identity = ({ code, cause, vl, bus, port, tap }: Violation) => [code, cause, vl, bus, port, tap].join(' ');
const after = (us: number): Moment => ({ since: 'start', sec: Math.floor(us / 1e6), nsec: (us % 1e6) * 1000 });

test.for(SEEDS)('check, report, stats and the library agree on seed %i', async (seed) => {
  const ask = questionsAbout(drawScenario(seed));
  const [verdict, statistics, report] = [await ask.check(), await ask.stats(), await ask.report()];
  expect(report.verdict).toEqual(verdict);
  expect(plain(report.statistics.summary())).toEqual(plain(statistics));
  expect(await ask.libraryCheck()).toEqual(plain(verdict));
  expect(await ask.libraryStats()).toEqual(plain(await ask.stats({ buses: undefined })));
  if (verdict.violations.some(({ code }) => code === 'clock-offset')) return;
  expect([statistics.frames, statistics.resets > 0]).toEqual([verdict.frames, verdict.events.length > 0]);
  for (const { vl, tap, lostOnAll } of statistics.vls) {
    const lost = verdict.violations.filter((one) => one.code === 'frame-lost' && one.vl === vl && one.tap === tap);
    // The check puts some losses down to the recorder, and so may count fewer.
    expect(total(lost.map(({ count }) => count)), `lost on VL ${vl}`).toBeLessThanOrEqual(lostOnAll);
  }
});

test.for(SEEDS)('--vl and --port only choose among the findings of seed %i', async (seed) => {
  const ask = questionsAbout(drawScenario(seed));
  const random = seededRandom(seed);
  const [whole, statistics] = [await ask.check(), await ask.stats()];
  const seen = statistics.vls.flatMap(({ vl }) => vl ?? []);
  const vls = seen.filter((_, i) => i === seed % seen.length || random() < 0.3);
  const isChosen = ({ vl }: { vl?: number }) => vl === undefined || vls.includes(vl);
  const part = await ask.check({ vls });
  expect([part.violations, part.events]).toEqual([whole.violations.filter(isChosen), whole.events.filter(isChosen)]);
  expect((await ask.report({ vls })).verdict).toEqual(part);
  expect((await ask.stats({ vls })).vls).toEqual(statistics.vls.filter(isChosen));

  const chosen = ask.ports.find(({ id }) => vls.includes(id));
  if (!chosen) return;
  expect((await ask.check({ ports: [chosen.name] })).violations).toEqual(
    whole.violations.filter(({ vl = chosen.id, port = chosen.name }) => vl === chosen.id && port === chosen.name),
  );
});

test.for(SEEDS)('--from and --to only share out the findings of seed %i', async (seed) => {
  const ask = questionsAbout(drawScenario(seed));
  const [whole, statistics] = [await ask.check(), await ask.stats()];
  const cut = after(Math.round((0.1 + 0.8 * seededRandom(seed)()) * statistics.durationS * 1e6));
  const halves = [await ask.check({ to: cut }), await ask.check({ from: cut })];
  // A half with no frame must not pass.
  const found = halves
    .flatMap(({ violations }) => violations)
    .filter(({ code }) => code !== 'no-afdx' || whole.frames === 0);
  expect(new Set(found.map(identity))).toEqual(new Set(whole.violations.map(identity)));
  expect(total(halves.map(({ frames }) => frames))).toBe(whole.frames);
  expect(new Set(halves.flatMap(({ events }) => events))).toEqual(new Set(whole.events));
  for (const one of whole.violations) {
    const countIn = (all: Violation[]) =>
      total(all.filter((other) => identity(other) === identity(one)).map(({ count }) => count));
    // What lasts, such as a silence, is in both halves.
    expect(countIn(found), identity(one)).toBeGreaterThanOrEqual(countIn(whole.violations));
    for (const { violations } of halves)
      expect(countIn(violations), identity(one)).toBeLessThanOrEqual(countIn(whole.violations));
  }
  const figures = ({ frames, messages, duplicates, resets, A, B }: typeof statistics) => [
    frames,
    messages,
    duplicates,
    resets,
    A.lost,
    B.lost,
  ];
  const [before, since] = [figures(await ask.stats({ to: cut })), figures(await ask.stats({ from: cut }))];
  expect(before.map((figure, i) => figure + (since[i] ?? 0))).toEqual(figures(statistics));
});
