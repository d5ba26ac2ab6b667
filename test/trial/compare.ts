import type { CaptureVerdict, Violation } from '../../src/core/analysis/verdict/verdict.js';
import type { StatisticsReport, VlReport } from '../../src/core/analysis/statistics/report.js';
import { BUSES, EPOCH_S } from '../support/frames.js';
import { itemAt } from '../support/present.js';
import type { Scenario } from './scenario.js';
import type { Truth } from './truth/truth.js';
import type { Code, Place, Range, StudiedView } from './truth/types.js';

// Sets the product's answers against the truth.

export type MistakeKind = 'false pass' | 'false alarm' | 'wrong cause' | 'wrong count';
export type Mistake = [kind: MistakeKind, sentence: string];

type Verdict = Pick<CaptureVerdict, 'ok' | 'violations'>;
type Statistics = Pick<StatisticsReport, 'vls'>;
type Figure = [name: string, answer: number | undefined, least: number, most: number];

/** The findings that only warn, as the design has them. */
const WARNINGS = new Set<Code>([
  'frame-missing',
  'bag-jitter',
  'port-late',
  'unknown-vl',
  'over-port-size',
  'message-cut',
  'capture-drops',
  'time-order',
  'clock-offset',
]);
const isError = (code: Code) => !WARNINGS.has(code);

const isAt = (violation: Violation, { link, bus, port }: Place) =>
  (!link || violation.vl === link.id) &&
  (!bus || (violation.bus ?? bus) === bus) &&
  (!port || violation.port === port.name);
const describe = (code: string, { vl, bus, port }: Pick<Violation, 'vl' | 'bus' | 'port'>) =>
  [code, vl !== undefined && `VL ${vl}`, bus && `bus ${bus}`, port].filter(Boolean).join(' ');
const isWithin = (value: number | undefined, [least, most]: Range) =>
  value !== undefined && value >= least && value <= most;

function* findingMistakes(
  { recorder }: Scenario,
  { required, permitted }: Truth,
  { ok, violations }: Verdict,
): Generator<Mistake> {
  const mustFail = required.some(({ codes }) => codes.every(isError));
  const mayFail = mustFail || permitted.some(({ code }) => isError(code));
  // Files whose clocks seem to differ are read again without the skew, so there is no counting the late copies.
  const aligned = violations.some(({ code }) => code === 'clock-offset');
  for (const expected of required) {
    const { codes, count, during, link, bus, port } = expected;
    const found = violations.filter((one) => codes.includes(one.code) && isAt(one, expected));
    const name = describe(codes.join(' or '), { vl: link?.id, bus, port: port?.name });
    const counted = found.reduce((sum, one) => sum + one.count, 0);
    const [fromS = NaN, toS = NaN] = during?.map((us) => EPOCH_S + us / 1e6) ?? [];
    if (found.length === 0) yield [ok && mustFail ? 'false pass' : 'wrong cause', `${name} was not found`];
    else if (count && recorder.taps === 1 && !aligned && !isWithin(counted, count))
      yield ['wrong count', `${name} counts ${counted}, not ${count.join(' to ')}`];
    else if (
      during &&
      !recorder.step &&
      !found.some(({ firstTime = NaN, lastTime = NaN }) => firstTime <= fromS + 2e-6 && lastTime >= toS - 2e-6)
    )
      yield ['wrong count', `${name} does not cover ${fromS} to ${toS}`];
  }
  if (ok && mustFail) yield ['false pass', 'the check passes'];
  for (const violation of violations) {
    const isPermitted = permitted.some((one) => one.code === violation.code && isAt(violation, one));
    const name = describe(violation.code, violation);
    if (!isPermitted) yield [mayFail ? 'wrong cause' : 'false alarm', `${name}: ${violation.message}`];
    else if (violation.cause && !permitted.some(({ code }) => code === violation.cause))
      yield ['wrong cause', `${name} is put down to ${violation.cause}`];
  }
}

/** The figures of `pcap stats` for one VL. */
function* figuresOf(views: StudiedView[], reports: VlReport[], { recorder, described }: Scenario): Generator<Figure> {
  const { link, skewsUs, received, seen } = itemAt(views, 0);
  const answer = (pick: (report: VlReport) => number) => reports.reduce((sum, report) => sum + pick(report), 0);
  const truth = (pick: (view: StudiedView) => number) => views.reduce((sum, view) => sum + pick(view), 0);
  for (const bus of BUSES) {
    const frames = truth(({ received }) => received.copies.filter((copy) => copy.bus === bus).length);
    yield [`frames on ${bus}`, answer((report) => report[bus].frames), frames, frames];
  }
  if (link.stranger || views.some(({ losses }) => losses.ambiguous)) return;

  for (const bus of link.buses) {
    const missing = (kind: 'sure' | 'possible') => truth(({ losses }) => losses.missing[bus][kind].length);
    yield [`lost on ${bus}`, answer((report) => report[bus].lost), missing('sure'), missing('possible')];
  }
  const surelyLost = ({ losses: { holes, missing } }: StudiedView) =>
    holes.filter((frame) => link.buses.some((bus) => missing[bus].sure.includes(frame))).length;
  yield [
    'lost on all',
    answer(({ lostOnAll }) => lostOnAll),
    truth(surelyLost),
    truth(({ losses }) => losses.holes.length),
  ];

  if (views.every(({ received }) => received.countable)) {
    const count = (kind: 'messages' | 'whole') => new Set(views.flatMap(({ received }) => [...received[kind]])).size;
    const most = count('whole') + truth(({ received }) => received.doubtful);
    yield ['messages', answer(({ messages }) => messages), count('messages'), most];
  }
  if (!link.wrongCounter && !views.some(({ doubtfulResets }) => doubtfulResets)) {
    const resets = truth(({ seenFrames }) => seenFrames.slice(1).filter(({ restarts }) => restarts).length);
    yield ['resets', answer((report) => report.resets), resets, resets];
  }
  if (views.length > 1 || reports.length !== 1) return;
  const { skewUs, bagMs } = itemAt(reports, 0);
  if (skewsUs.length > 0 && !link.wrongCounter && !received.copies.some(({ rejected, repeats }) => rejected || repeats))
    for (const end of ['min', 'max'] as const) {
      const us = Math[end](...skewsUs);
      yield [`${end} skew`, skewUs?.[end], us - 0.2, us + 0.2];
    }
  // Traffic may keep to a longer BAG than its own by chance, but never only to a shorter one.
  const keepsBag = !link.rateFault && link.jitterUs <= 500 && !received.copies.some(({ repeats }) => repeats);
  if (!described && keepsBag && !recorder.step && seen.A.length > 2) yield ['inferred BAG', bagMs, link.bagMs, 128];
}

function* countMistakes(scenario: Scenario, truth: Truth, statistics: Statistics): Generator<Mistake> {
  for (const link of scenario.network.vls) {
    const reports = statistics.vls.filter(({ vl }) => vl === link.id);
    for (const [name, value, ...range] of figuresOf(truth.viewsOf(link), reports, scenario))
      if (!isWithin(value, range))
        yield ['wrong count', `VL ${link.id}: ${name} is ${String(value)}, not ${[...new Set(range)].join(' to ')}`];
  }
}

export const mistakesIn = (scenario: Scenario, truth: Truth, verdict: Verdict, statistics: Statistics) => [
  ...findingMistakes(scenario, truth, verdict),
  ...countMistakes(scenario, truth, statistics),
];
