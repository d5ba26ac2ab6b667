import { BUS_NAMES, BUSES, otherBus } from '../../../frame/addresses.js';
import type { Findings, Skip } from '../findings.js';
import type { Incomparable, VlSequence } from '../../sequence/vl-sequence.js';
import { Tally } from '../../tally.js';
import { isLossy, reportRejections } from './buses.js';

// The rules for SNs that are wrong in themselves, and not because frames are missing.

const BAD_ZEROS = 3;
const WRAPS_TO_ZERO = 'the SN wraps from 255 to 0, where 1 should follow';

export function judgeRepeats(findings: Findings, sequence: VlSequence): void {
  for (const bus of BUSES) {
    const { mirrored, repeated } = sequence.records[bus].faults;
    const describe = (): string => `SN ${mirrored.sn} comes twice within 100 µs, with the same bytes`;
    findings.take('duplicate-frame', { bus }, mirrored, describe);
    if (mirrored.sn > 0) reportRejections(findings, sequence, bus, mirrored, 'duplicate-frame');
    reportRejections(findings, sequence, bus, repeated);
  }
}

export function judgeSequence(findings: Findings, sequence: VlSequence): void {
  const { resets } = sequence.audit;
  findings.take('bad-reset', {}, resets.bad, () => {
    if (resets.badAfterSn === 255) return WRAPS_TO_ZERO;
    if (resets.badAfterSn === 0)
      return 'the SN stays at 0; a sender that has none shows this too, since its padding reads as 0';
    return `the SN keeps returning to 0 with no pause in the traffic${resets.badAfterSn > 0 ? `, first after ${resets.badAfterSn}` : ''}`;
  });
  for (const bus of BUSES) {
    const { loneZeros, unexplained } = sequence.records[bus].faults;
    const stuck = loneZeros.count >= BAD_ZEROS;
    if (stuck) findings.take('bad-reset', { bus }, loneZeros, () => 'SN 0 keeps coming on this bus alone');
    reportRejections(findings, sequence, bus, unexplained, stuck ? 'bad-reset' : undefined);
  }
}

const REASONS: Record<Incomparable, string> = {
  unrelated:
    'no frame on one bus is a copy of one on the other; if they are independent channels, give a configuration that says so',
  unsorted: 'the buses are too far out of order in the file to be compared',
  diverged: 'the buses number their frames differently, and cannot be compared',
  snapped: 'the buses were captured with different snap lengths, and cannot be compared',
};

/** For a VL whose buses cannot be compared. Each is judged by itself, as far as that goes. */
export function judgeApart(findings: Findings, sequence: VlSequence, why: Incomparable, skip: Skip): void {
  const { known, records, window } = sequence;
  const stuck = BUSES.find((bus) => records[bus].zeros >= BAD_ZEROS + records[otherBus(bus)].zeros);
  for (const bus of BUSES) {
    const { faults, zeros, frames, span } = records[bus];
    const spanning = (count: number): Tally =>
      new Tally(window).addLasting(count, { fromUs: span.firstUs, toUs: span.lastUs }, span.firstFrame);
    reportRejections(findings, sequence, bus, faults.rejections);
    const skips = faults.skips.count;
    const skipped = Object.assign(spanning(skips), { inWindow: faults.skips.inWindow });
    findings.take('frame-missing', { bus }, skipped, () => 'an SN was skipped');
    if (isLossy(skips, frames + skips))
      findings.take('bus-lossy', { bus }, skipped, () => `${skips} of ${frames + skips} SNs were skipped`);
    if (why === 'diverged') findings.take('bad-reset', { bus }, faults.wrapsToZero, () => WRAPS_TO_ZERO);
    else if (bus === stuck)
      findings.take('bad-reset', { bus }, spanning(zeros), () => 'SN 0 keeps coming on this bus alone');
    else if (why === 'unrelated' && stuck === undefined && bus === 1) {
      const message = `no frame on bus ${BUS_NAMES[bus]} has its copy on the other within a lap of SNs`;
      // A configuration says that they are copies. Without one, they may be independent channels.
      findings.take(known ? 'skew-max' : 'frame-missing', {}, spanning(known ? 1 : frames), () => message);
    }
  }
  skip(['bus-outage', 'frame-lost', 'broken-fragment', ...(known ? (['period'] as const) : [])], REASONS[why]);
}
