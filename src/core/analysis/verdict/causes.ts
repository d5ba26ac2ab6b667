// What follows from what. A finding that only follows from another is listed under it, and --allow covers both.
import { type Bus, BUSES } from '../../frame/addresses.js';
import { UNKNOWN } from '../../frame/datagram.js';
import { FLAWS } from '../../frame/problems.js';
import { Tally } from '../tally.js';
import type { Finding } from './findings.js';
import type { RuleCode } from './rules/table.js';
import type { VlCheck } from './vl-check.js';

/** What a finding is set against. */
interface Evidence {
  /** The codes of all the capture's findings. */
  codes: ReadonlySet<RuleCode>;
  /** The finding's VL at its tap, with all its findings; undefined for one about the capture or about a VL that never came. */
  check: VlCheck | undefined;
  siblings: readonly Finding[];
  /** For each bus, the times at which it had failed as a whole. */
  busFailures: readonly Tally[][];
}

type Test = (finding: Finding, cause: RuleCode, evidence: Evidence) => boolean;

const inCapture: Test = (_, cause, { codes }) => codes.has(cause);
const inSameFrames: Test = ({ alongside }, cause) => alongside === cause;
const onSameBus: Test = ({ bus }, cause, { siblings }) =>
  siblings.some((one) => one.code === cause && (one.bus === bus || bus === UNKNOWN));
/** Damage can change a frame's SN, which upsets the next frame too, or put it on another VL. */
const nearDamage: Test = ({ bus, count }, cause, { siblings }) =>
  count <= 2 * (siblings.find((one) => one.code === cause && one.bus === bus)?.count ?? 0);

const LOSSES = ['frame-lost', 'frame-missing', 'bus-outage', 'bus-lossy'] as const;
const SILENCES = ['port-silent', 'port-late', 'port-absent'] as const;
const UPSET_BY_DAMAGE = ['sequence-error', 'bag-violation', 'bag-jitter'] as const;

/** A cause, the findings that can follow from it, and when they do. The first row that fits a finding gives its cause. */
const CAUSES: readonly (readonly [cause: RuleCode, effects: readonly RuleCode[] | 'any', when: Test])[] = [
  // A capture that cannot be read rightly, or that is of another bench, says nothing of the equipment.
  [
    'hidden-trailer',
    [...LOSSES, ...SILENCES, 'sequence-error', 'bad-reset', 'copies-differ', 'duplicate-frame', 'broken-fragment'],
    inCapture,
  ],
  ['hidden-trailer', ['over-lmax', 'oversize', 'period', 'skew-max'], inCapture],
  ['capture-unread', ['not-ip'], inCapture],
  ['no-afdx', ['port-silent', 'port-absent'], inCapture],
  ['config-mismatch', ['unknown-vl', 'port-silent', 'port-absent'], inCapture],

  // Damage on the wire can spoil any field of its frame.
  ['link-error', 'any', inSameFrames],
  ['bad-fcs', 'any', inSameFrames],
  ...FLAWS.map(({ code }) => [code, ['copies-differ'], inSameFrames] as const),
  ['wrong-source', ['unknown-port', 'frame-lost', 'bus-lossy'], inSameFrames],
  ['frame-lost', ['sequence-error', 'bus-lossy', 'broken-fragment'], inSameFrames],
  ['bus-outage', ['sequence-error', 'bus-lossy', 'frame-missing'], inSameFrames],
  ['bus-lossy', ['sequence-error', 'frame-missing'], inSameFrames],
  ['duplicate-frame', ['sequence-error'], inSameFrames],
  ['bad-reset', ['sequence-error'], inSameFrames],
  ['port-silent', ['port-absent'], inSameFrames],

  // Within one VL.
  ['bad-fcs', UPSET_BY_DAMAGE, nearDamage],
  ['link-error', UPSET_BY_DAMAGE, nearDamage],
  ['bag-violation', ['bag-jitter'], onSameBus],
  ['bad-reset', ['broken-fragment'], (_, __, { check }) => (check?.tappedVl.sequence.audit.resets.bad.count ?? 0) > 0],
  [
    'wrong-source',
    ['port-late'],
    ({ lastUs }, _, { check }) => (check?.tappedVl.sequence.foreign.firstUs ?? NaN) < lastUs,
  ],
  [
    'wrong-source',
    ['port-silent'],
    (_, __, { check }) => (check?.tappedVl.sequence.foreign.lastUs ?? NaN) > (check?.ports?.lastUs ?? NaN),
  ],
  [
    'wrong-bus',
    ['port-silent'],
    (finding, cause, evidence) => evidence.check?.ports?.lastUs === -Infinity && onSameBus(finding, cause, evidence),
  ],

  // When a whole bus fails, a slow VL may miss just one frame, and a VL that has only that bus loses frames or falls silent.
  ['bus-outage', ['frame-missing', 'frame-lost', 'port-silent', 'port-late'], isDuringBusFailure],
];

/** Gives each finding its cause, if it has one. `byVl` has those that were found in a VL's own frames. */
export function assignCauses(byVl: ReadonlyMap<VlCheck, readonly Finding[]>, others: readonly Finding[]): void {
  const codes = new Set([...byVl.values(), others].flat().map(({ code }) => code));
  const busFailures = BUSES.map((bus) => failuresOf(bus, byVl));
  for (const [check, siblings] of [...byVl, [undefined, others] as const])
    for (const finding of siblings)
      finding.cause = CAUSES.find(
        ([cause, effects, when]) =>
          (effects === 'any' || effects.includes(finding.code)) &&
          when(finding, cause, { codes, check, siblings: check ? siblings : [], busFailures }),
      )?.[0];
}

const overlaps = (one: Tally, other: Tally): boolean => one.firstUs <= other.lastUs && other.firstUs <= one.lastUs;

/** The outages of a bus during which no VL came on it, joined where they overlap. */
function failuresOf(bus: Bus, byVl: ReadonlyMap<VlCheck, readonly Finding[]>): Tally[] {
  const outages = [...byVl.values()].flat().filter((finding) => finding.code === 'bus-outage' && finding.bus === bus);
  const joined: Tally[] = [];
  for (const outage of outages.sort((a, b) => a.firstUs - b.firstUs)) {
    const last = joined.at(-1);
    if (last && overlaps(last, outage)) last.merge(outage);
    else joined.push(Tally.sum([outage]));
  }
  return joined.filter((failure) =>
    [...byVl].every(([{ tappedVl }, findings]) => {
      const { absences, rate } = tappedVl.sequence.audit;
      const { carried, firstUs, lastUs } = absences[bus];
      const seenUs = Math.min(lastUs, failure.lastUs) - Math.max(firstUs, failure.firstUs);
      const tooSlowToTell = carried === 0 || seenUs <= 2 * (rate.longestNormalUs ?? Infinity);
      return tooSlowToTell || findings.some((finding) => finding.bus === bus && overlaps(finding, failure));
    }),
  );
}

function isDuringBusFailure(finding: Finding, _: RuleCode, { check, busFailures }: Evidence): boolean {
  if (!check) return false;
  const { code, bus, firstUs, lastUs } = finding;
  const { audit, pairing, limits, buses } = check.tappedVl.sequence;
  const marginUs = (audit.rate.longestNormalUs ?? 0) + pairing.lagUs + limits.jitterUs;
  // A silence has no bus, so only a VL that is on one can owe it to that one.
  if (code === 'port-late' || code === 'port-silent')
    return (busFailures[buses - 1] ?? []).some(
      (failure) =>
        overlaps(finding, failure) &&
        (code === 'port-late' ? lastUs <= failure.lastUs + 2 * marginUs : firstUs >= failure.firstUs - 2 * marginUs),
    );
  // The outage is known only by the frames that it cost, so it may have lasted a little longer either way.
  return (busFailures[bus] ?? []).some((failure) => {
    const slackUs = marginUs + (failure.lastUs - failure.firstUs) / Math.max(1, failure.count - 1);
    return firstUs >= failure.firstUs - slackUs && lastUs <= failure.lastUs + slackUs;
  });
}
