import type { CaptureNote } from '../../../capture/capture.js';
import { BUSES, formatEndSystem } from '../../../frame/addresses.js';
import { UNKNOWN } from '../../../frame/datagram.js';
import { Finding } from '../findings.js';
import type { VlCheck } from '../vl-check.js';
import type { Source } from '../../pipeline/sources.js';
import { Tally } from '../../tally.js';
import type { RuleCode } from './table.js';

// The rules that need more than one VL.

/** Units whose A and B come on two interfaces the other way round from other units'. The minority is blamed. */
export function findCrossedCables(checks: readonly VlCheck[]): Finding[] {
  const wirings = new Map<string, { a: Source; b: Source; checks: VlCheck[] }>();
  for (const check of checks) {
    const [a, b] = check.tappedVl.sides.map(({ sources }) => sources[0]?.series);
    if (!a || !b || a === b) continue;
    const wiring = wirings.get(`${a.index} ${b.index}`) ?? { a, b, checks: [] };
    wirings.set(`${a.index} ${b.index}`, wiring);
    wiring.checks.push(check);
  }
  const units = (group: readonly VlCheck[]): number => new Set(group.map(({ sender }) => sender)).size;
  const order = ({ described }: Source): number => described.recording.fileIndex * 4096 + described.index;
  return [...wirings.values()].flatMap(({ a, b, checks: own }) => {
    const opposite = wirings.get(`${b.index} ${a.index}`)?.checks;
    if (!opposite) return [];
    const margin = units(opposite) - units(own);
    // With as many on each side, the first interface is taken for bus A, and the message says that it may not be.
    if (margin < 0 || (margin === 0 && order(a) < order(b))) return [];
    const others =
      margin === 0
        ? `${formatEndSystem(opposite[0]?.sender ?? 0)} has them the other way round, so one of the two is crossed`
        : 'most units have them the other way round';
    return own.map(({ sender, tappedVl, sequence }) => {
      const message = `end system ${formatEndSystem(sender)} has bus A on ${a.described.label} and B on ${b.described.label}; ${others}`;
      const finding = Object.assign(new Finding('bus-mismatch', message), { vl: tappedVl.vl, tap: tappedVl.tapName });
      finding.merge(Tally.sum(sequence.records.map(({ span }) => span)));
      return finding;
    });
  });
}

/**
 * When a whole bus fails, a slow VL may miss just one frame, and a VL that has only that bus loses its frames or falls
 * silent. Those findings get the outage as their cause. A bus is taken to have failed as a whole only if no VL came
 * on it meanwhile.
 */
export function blameOutages(judged: ReadonlyMap<VlCheck, Finding[]>): void {
  for (const bus of BUSES) {
    const outages = [...judged.values()]
      .flat()
      .filter((finding) => finding.code === 'bus-outage' && finding.bus === bus);
    if (outages.length === 0) continue;
    const failures = overlapping(outages).filter((failure) =>
      [...judged].every(([{ sequence }, findings]) => {
        const { carried, firstUs, lastUs } = sequence.audit.absences[bus];
        const seenUs = Math.min(lastUs, failure.lastUs) - Math.max(firstUs, failure.firstUs);
        const tooSlowToTell = carried === 0 || seenUs <= 2 * (sequence.audit.rate.longestUsualUs ?? Infinity);
        return tooSlowToTell || findings.some((finding) => finding.bus === bus && overlaps(finding, failure, 0));
      }),
    );
    for (const [{ sequence }, findings] of judged) {
      const marginUs = (sequence.audit.rate.longestUsualUs ?? 0) + sequence.pairing.lagUs + sequence.limits.jitterUs;
      const onlyHere = sequence.buses === 1 << bus;
      for (const finding of findings) {
        const { code, cause, firstUs, lastUs } = finding;
        const isLoss = finding.bus === bus && ['frame-missing', 'frame-lost'].includes(code);
        const isSilence = onlyHere && finding.bus === UNKNOWN && ['port-silent', 'port-late'].includes(code);
        // The outage is known only by the frames that it cost, so it may have lasted a little longer either way.
        const within = (failure: Tally): boolean => {
          const slackUs = marginUs + (failure.lastUs - failure.firstUs) / Math.max(1, failure.count - 1);
          return firstUs >= failure.firstUs - slackUs && lastUs <= failure.lastUs + slackUs;
        };
        const endless =
          isSilence &&
          failures.some(
            (failure) =>
              overlaps(finding, failure, 0) &&
              (code === 'port-late'
                ? lastUs <= failure.lastUs + 2 * marginUs
                : firstUs >= failure.firstUs - 2 * marginUs),
          );
        if (!cause && (endless || (isLoss && failures.some(within)))) finding.cause = 'bus-outage';
      }
    }
  }
}

const overlaps = (one: Tally, other: Tally, marginUs: number): boolean =>
  one.firstUs <= other.lastUs + marginUs && other.firstUs <= one.lastUs + marginUs;

/** Joins the tallies whose times overlap. */
function overlapping(tallies: readonly Tally[]): Tally[] {
  const joined: Tally[] = [];
  for (const tally of tallies.toSorted((a, b) => a.firstUs - b.firstUs)) {
    const last = joined.at(-1);
    if (last && overlaps(last, tally, 0)) last.merge(tally);
    else joined.push(Tally.sum([tally]));
  }
  return joined;
}

/** What follows from a way of capturing that cannot be read rightly. */
const MISREAD: Partial<Record<RuleCode, RegExp>> = {
  'hidden-trailer':
    /^(sequence-error|bad-reset|frame-|bus-(outage|lossy)|copies-differ|over-lmax|oversize|broken-fragment|duplicate-frame|period|port-|skew-max)/,
  'capture-unread': /^not-ip$/,
};

/** Such findings are not the equipment's, so they get the capture's own as their cause. */
export function blameCapture(findings: readonly Finding[], notes: readonly CaptureNote[]): void {
  for (const { code } of notes)
    for (const finding of findings) if (code && MISREAD[code]?.test(finding.code)) finding.cause = code;
}
