import { BOTH_BUSES, BUS_NAMES, BUSES, otherBus, type Bus } from '../../../frame/addresses.js';
import { UNKNOWN } from '../../../frame/datagram.js';
import { round } from '../../../support/values.js';
import { plural } from '../../../support/words.js';
import type { Findings } from '../findings.js';
import type { Episode, Rejections } from '../../sequence/episodes.js';
import type { Losses } from '../../sequence/losses.js';
import type { VlSequence } from '../../sequence/vl-sequence.js';
import { Tally } from '../../tally.js';
import { type RuleCode, SPECIAL_REMEDIES } from './table.js';

// The rules for frames that are missing. One that is missing alone is a warning: redundancy is there for just that.

const LOSSY_FRAMES = 3;
const LOSSY_SHARE = 0.01;

export const isLossy = (missing: number, sent: number): boolean =>
  missing >= LOSSY_FRAMES && missing > LOSSY_SHARE * sent;

export function reportRejections(
  findings: Findings,
  sequence: VlSequence,
  bus: Bus,
  rejections: Rejections,
  alongside?: RuleCode,
): void {
  if (!sequence.limits.checksIntegrity) return;
  const describe = (): string => `SN ${rejections.sn} follows SN ${rejections.previousSn}`;
  findings.take('sequence-error', { bus, alongside }, rejections, describe);
}

/**
 * Reports a VL's missing frames, and returns whether any came on no bus. `excused` is a mask of the buses whose losses
 * the recorder's own drops explain.
 */
export function judgeLosses(findings: Findings, sequence: VlSequence, losses: Losses, excused: number): boolean {
  const skips = losses.skips.map(({ episode, buses }) => ({ episode, buses: buses & ~excused }));
  // Where only one bus of two was tapped, the other may have carried the frame. With no configuration, any VL may have two.
  const allBuses = sequence.known ? sequence.buses : BOTH_BUSES;
  const lost = skips.filter(({ buses }) => buses === allBuses).map(({ episode }) => episode);
  // Frames from the wrong sender are left out of the sequence. If there are as many of them as there are gaps, they are
  // the cause.
  const foreign = sequence.foreign.count >= Tally.sum(lost).count * (sequence.seenBuses === BOTH_BUSES ? 2 : 1);
  for (const episode of lost) {
    const place = {
      bus: allBuses === BOTH_BUSES ? UNKNOWN : allBuses - 1,
      alongside: foreign ? ('wrong-source' as const) : undefined,
    };
    findings.take('frame-lost', place, episode, () => 'an SN came on none of the buses');
    for (const bus of BUSES) reportRejections(findings, sequence, bus, episode.rejectedOn(bus), 'frame-lost');
  }
  for (const bus of BUSES.filter((one) => !(excused & (1 << one)))) {
    const skipped = skips.filter(({ buses }) => buses === 1 << bus && buses !== allBuses).map(({ episode }) => episode);
    judgeBus(findings, sequence, bus, losses.missing[bus], skipped, sequence.buses & (1 << bus) ? lost : []);
  }
  return lost.length > 0;
}

/**
 * Reports what one bus lacks. `uncopied` frames came on the other bus. `skipped` ones may have, since it was not tapped
 * then. `lost` ones came on neither.
 */
function judgeBus(
  findings: Findings,
  sequence: VlSequence,
  bus: Bus,
  uncopied: Episode[],
  skipped: Episode[],
  lost: Episode[],
): void {
  const episodes = [...uncopied, ...skipped].sort((a, b) => a.firstUs - b.firstUs);
  const isLong = ({ count, runs }: Episode): boolean => count > runs;
  const outages = sequence.buses === BOTH_BUSES ? episodes.filter(isLong) : [];
  const all = [...episodes, ...lost];
  const missing = Tally.sum(all);
  const sent = sequence.audit.absences[bus].carried + missing.count;
  const tooMany = ({ count }: Tally): boolean => isLossy(count, sent);

  // One outage alone can be over 1% of the frames. So bus-lossy is a fault of its own only if the losses outside
  // outages are too many.
  const scattered = Tally.sum(episodes.filter((episode) => !outages.includes(episode)));
  const foreign = sequence.foreign.count >= scattered.count;
  const lossy = tooMany(scattered);
  if (lossy || (tooMany(missing) && all.reduce((runs, episode) => runs + episode.runs, 0) >= LOSSY_FRAMES)) {
    const followsFrom = outages.length > 0 ? 'bus-outage' : 'frame-lost';
    const alongside = !lossy ? followsFrom : foreign ? 'wrong-source' : undefined;
    const describe = (): string =>
      `${round((100 * missing.count) / sent, 1)}% of the frames are missing, ${missing.count} of ${sent}`;
    findings.take('bus-lossy', { bus, alongside }, missing, describe);
  }

  for (const episode of episodes) {
    const isOutage = outages.includes(episode);
    if (isOutage) findings.start('bus-outage', { bus }, describeOutage(episode)).merge(episode);
    const alongside = isOutage ? 'bus-outage' : lossy ? 'bus-lossy' : undefined;
    findings.take('frame-missing', { bus, alongside }, episode, () =>
      uncopied.includes(episode)
        ? `a frame came on bus ${BUS_NAMES[otherBus(bus)]} only`
        : 'an SN was skipped, and the capture does not show whether another bus carried it',
    );
    if (alongside) reportRejections(findings, sequence, bus, episode.rejectedOn(bus), alongside);
    else reportMissedReset(findings, sequence, bus, episode.rejectedOn(bus));
  }
}

/** One missing frame passes the integrity check, unless it is an SN 0. Then the bus loses the frame after it too. */
function reportMissedReset(findings: Findings, sequence: VlSequence, bus: Bus, rejections: Rejections): void {
  if (rejections.sn !== 1 || rejections.count === 0 || !sequence.limits.checksIntegrity) {
    reportRejections(findings, sequence, bus, rejections);
    return;
  }
  const message = `SN 1 follows SN ${rejections.previousSn}: the bus missed the SN 0 of a reset, so a receiver drops its next frame too; ${SPECIAL_REMEDIES.meantOutage}`;
  const finding = findings.start('sequence-error', { bus }, message);
  finding.merge(rejections);
  finding.allowedWith = ['bus-outage', 'frame-missing'];
}

function describeOutage({ count, runs, beforeUs, afterUs }: Episode): string {
  const frames = plural(count, 'frame');
  if (runs > 1) return `${frames} are missing in ${runs} runs`;
  if (afterUs < Infinity)
    return beforeUs > -Infinity ? `${frames} in a row are missing` : `the first ${frames} are missing`;
  return beforeUs > -Infinity ? `the last ${frames} are missing` : `all ${frames} are missing`;
}
