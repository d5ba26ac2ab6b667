// Which files carry each other on. A series is one interface over all the files of its recorder. It has one tap, and no frame between
// two of its files goes unjudged. The rule: an interface carries on the likeliest one that ended just before it began. After a longer
// time the cables may have been changed, so then it must also bring one of that one's VLs.
//
//     near-1  near-2  near-3            one series
//     far-1   far-2           far-3     another, whose files state a pause
import { PAUSE_US } from '../../capture/interface.js';
import { withoutNumbers } from '../../capture/ordering/file-order.js';
import type { Bus } from '../../frame/addresses.js';
import { formatDuration, plural } from '../../support/words.js';
import type { Span } from '../tally.js';
import { DUMPCAP_EDGE_US, type Interfaces, type SeenInterface } from './interfaces.js';

/** Nobody changes cables or recorders as quickly as this. */
export const ROTATION_US = 1_000_000;

const partsOfName = ({ declared }: SeenInterface): string[] => declared.recording.fileName.split(/(\d+)/);

/**
 * In how many parts a file's name differs from the first of a series. Parts are numbers and the text between them, and text and
 * earlier parts weigh more. eth1-10 differs from eth1-1 in one part, and from eth0-1 in two.
 */
function distanceOfName(next: SeenInterface, { first }: SeenInterface): number {
  const other = partsOfName(first);
  const weightOf = (i: number): number => (i % 2 === 0 ? 100 : 1) + 1 / (i + 2);
  return partsOfName(next).reduce((sum, part, i) => (part === other[i] ? sum : sum + weightOf(i)), 0);
}

/**
 * For sorting those that `next` may carry on, the likeliest first: one of its own series, then one with its name, in a file with a
 * name more like its own, and then the one that ended last.
 */
export function compareForerunners(next: SeenInterface, one: SeenInterface, other: SeenInterface): number {
  const unlikeness = (earlier: SeenInterface): number =>
    (earlier.first === next.first ? 0 : 2e6) +
    (earlier.declared.name === next.declared.name ? 0 : 1e6) +
    distanceOfName(next, earlier);
  return unlikeness(one) - unlikeness(other) || other.toUs - one.toUs || 0;
}

/** Whether there was no time to change anything between two files. Where they state times, those decide. */
function isJustBefore(interfaces: Interfaces, earlier: SeenInterface, next: SeenInterface): boolean {
  const endUs = interfaces.stated(earlier, 'end');
  if (interfaces.fileSpanOf(next).fromUs - (endUs ?? interfaces.fileSpanOf(earlier).toUs) < ROTATION_US) return true;
  const isStated = endUs !== undefined && interfaces.stated(next, 'start') !== undefined;
  return isStated && pausesBetween(interfaces, earlier, next).every(({ statedUs }) => statedUs < ROTATION_US);
}

const areNamedAlike = (one: SeenInterface, other: SeenInterface): boolean =>
  withoutNumbers(one.declared.recording.fileName) === withoutNumbers(other.declared.recording.fileName);

/** Whether a series waits for a file that is named as its own are, while `next` is not. */
const awaitsAnother = (earlier: SeenInterface, next: SeenInterface): boolean =>
  earlier.declared.recording.hasFileToCome && !areNamedAlike(earlier, next);

/**
 * Finds the series of an interface that has a frame of this bus, if the files were rotated. `otherCables` have the frame's VL on the
 * other bus. A series that has never had this bus may be one of those, or may have met its first unit with crossed cables.
 */
export function joinRotated(
  interfaces: Interfaces,
  next: SeenInterface,
  bus: Bus,
  otherCables: readonly SeenInterface[],
): void {
  const { seriesEnds } = interfaces;
  if (next.first !== next) return;
  const [earlier] = [...seriesEnds]
    .filter(
      (one) => one.givesWayTo(next) && !awaitsAnother(one, next) && one.declared.identity === next.declared.identity,
    )
    .sort((a, b) => compareForerunners(next, a, b));
  seriesEnds.add(next);
  if (!earlier || earlier.declared.name !== next.declared.name || !isJustBefore(interfaces, earlier, next)) return;
  const isNewBus = ((earlier.buses | earlier.earlierBuses) & (1 << bus)) === 0;
  const isOtherCable = !areNamedAlike(earlier, next) || otherCables.some(({ first }) => first === earlier.first);
  if (!(isNewBus && isOtherCable)) join(interfaces, earlier, next);
}

/** Whether a VL may go on from `earlier` to `next`. It may not from a series that is still running beside that of `next`. */
export function mayCarryOn(interfaces: Interfaces, earlier: SeenInterface | undefined, next: SeenInterface): boolean {
  if (!earlier?.givesWayTo(next)) return false;
  const { latest } = earlier.first;
  if (earlier.first === next.first) return true;
  if (!latest.givesWayTo(next)) return false;
  return !isJustBefore(interfaces, latest, next) || (latest.givesWayTo(next.first) && !awaitsAnother(latest, next));
}

/** Whether `next` is certainly the same card in the next file of one recorder, which has several. */
export function isRotatedInto(earlier: SeenInterface | undefined, next: SeenInterface): boolean {
  if (!earlier?.givesWayTo(next) || next.fromUs - earlier.toUs >= ROTATION_US) return false;
  const cards = [earlier, next].map(({ declared }) => declared.recording.interfaces.length);
  return earlier.declared.identity === next.declared.identity && cards[0] === cards[1] && cards[0] !== 1;
}

/**
 * Puts the series of `later` after that of `earlier`. If the files state that recording stopped in between, that is a pause. Files
 * that state nothing are taken to have been rotated, so a silence between them is the sender's.
 */
export function join(interfaces: Interfaces, { first }: SeenInterface, later: SeenInterface): void {
  const [before, next] = [first.latest, later.first];
  if (next === first || (next !== later && !before.givesWayTo(next))) return;
  const own = next.pauses.splice(0).filter(({ fromUs }) => fromUs >= interfaces.fileSpanOf(next).fromUs);
  first.pauses.push(...pausesBetween(interfaces, before, next), ...own);
  first.latest = next.latest;
  first.latest.earlierBuses |= before.earlierBuses | before.buses;
  for (const member of next === later ? [next] : interfaces.all) if (member.first === next) member.first = first;
  interfaces.seriesEnds.delete(before);
  // The first few packets of a file cannot show how fine its clock is.
  if (next.fromUs - before.toUs < ROTATION_US && next.declared.tickUs === before.declared.tickUs)
    for (const sibling of interfaces.recordings.get(next.declared.recording) ?? [])
      sibling.resolution = before.resolution;
}

/**
 * For a series that brings a VL's second bus, as when a cable has been added between two recordings. It was not listening in the
 * pauses that its partner had before it began.
 */
export function inheritPauses(interfaces: Interfaces, partner: SeenInterface, { first }: SeenInterface): void {
  const { pauses, latest } = partner.first;
  const isEarlier = ({ fromUs }: Span): boolean => fromUs < interfaces.fileSpanOf(first).fromUs;
  if (first.pauses.some(isEarlier)) return;
  const since = latest.givesWayTo(first) ? pausesBetween(interfaces, latest, first) : [];
  first.pauses.unshift(...pauses.filter(isEarlier), ...since);
}

export function pausesBetween(
  interfaces: Interfaces,
  before: SeenInterface,
  next: SeenInterface,
): SeenInterface['pauses'] {
  const [endUs, startUs] = [interfaces.stated(before, 'end'), interfaces.stated(next, 'start')];
  if (endUs === undefined && startUs === undefined) return [];
  const packets = { fromUs: interfaces.fileSpanOf(before).toUs, toUs: interfaces.fileSpanOf(next).fromUs };
  const gap = { fromUs: endUs ?? packets.fromUs, toUs: startUs ?? packets.toUs };
  // Some recorders state only the times of their first and last packets, and then every rotation has a gap.
  const isOfPackets = Math.abs(gap.toUs - packets.toUs) < 1 && gap.fromUs - packets.fromUs < PAUSE_US;
  if (gap.toUs - gap.fromUs <= (isOfPackets ? ROTATION_US : PAUSE_US)) return [];
  // In the files between, the interface was listening too, though it had no frame of this VL. Another cable's or tap's files do not count.
  const own = next.declared.parent ?? next.declared;
  const between = interfaces.declared
    .filter(({ name, index, recording }) => recording.closed && name === own.name && index === own.index)
    .map((declared) => interfaces.of(declared))
    .filter((seen) => seen.buses === 0 || (seen.buses & before.buses && seen.first === seen && seen.latest === seen))
    .map((seen) => ({
      seen,
      fromUs: interfaces.stated(seen, 'start') ?? NaN,
      toUs: interfaces.stated(seen, 'end') ?? NaN,
    }))
    .filter(({ fromUs, toUs }) => fromUs >= gap.fromUs - PAUSE_US && toUs <= gap.toUs + PAUSE_US)
    .sort((a, b) => a.fromUs - b.fromUs);
  const pauses = [];
  let last = { seen: before, toUs: gap.fromUs };
  for (const file of [...between, { seen: next, fromUs: gap.toUs, toUs: Infinity }]) {
    // dumpcap's last and first packets may be missing from beside a pause.
    const writtenUs = Math.min(last.toUs, interfaces.spanOf(last.seen).toUs);
    const resumedUs = file.fromUs + (file.seen.declared.recording.byDumpcap ? DUMPCAP_EDGE_US : 0);
    const statedUs = file.fromUs - last.toUs;
    const fromUs = Number.isFinite(writtenUs) ? writtenUs : last.toUs;
    if (statedUs > PAUSE_US) pauses.push({ fromUs, toUs: resumedUs, statedUs });
    if (file.toUs > last.toUs) last = file;
  }
  return pauses;
}

/** No VL shows the series of a file with no AFDX frame. Such a file still shows that its bus was tapped, and was silent. */
export function joinSilentFiles(interfaces: Interfaces): void {
  const hasFrames = ({ buses, declared }: SeenInterface): boolean => buses !== 0 || declared.messagesOnly;
  const startOf = (seen: SeenInterface): number =>
    interfaces.stated(seen, 'start') ?? interfaces.fileSpanOf(seen).fromUs;
  const endOf = (seen: SeenInterface): number => interfaces.stated(seen, 'end') ?? interfaces.fileSpanOf(seen).toUs;
  interfaces.addSilent();
  const startsUs = new Map(interfaces.all.filter(hasFrames).map(({ first }) => [first, startOf(first)]));
  const likeliest = (
    seen: SeenInterface,
    fits: (first: SeenInterface, fromUs: number) => boolean,
  ): SeenInterface | undefined =>
    [...startsUs]
      .flatMap(([first, fromUs]) => (fits(first, fromUs) ? first : []))
      .filter(({ declared }) => declared.identity === seen.declared.identity && declared.name === seen.declared.name)
      .sort((a, b) => compareForerunners(seen, a.latest, b.latest))[0];
  const silent = [...interfaces.recordings.values()]
    .flatMap((siblings) => (siblings.some(hasFrames) ? [] : siblings))
    .filter((seen) => startOf(seen) < endOf(seen))
    .sort((a, b) => startOf(a) - startOf(b));
  // Of a ring of dumpcap's files, only the last may state any times, which are then those of the whole ring.
  const isInRing = (seen: SeenInterface): boolean =>
    seen.declared.recording.byDumpcap && interfaces.stated(seen, 'end') === undefined;
  for (const seen of silent) {
    const follows = ({ latest }: SeenInterface): boolean =>
      endOf(latest) < endOf(seen) && (isInRing(latest) || endOf(latest) < startOf(seen) + DUMPCAP_EDGE_US);
    const first = likeliest(seen, follows);
    if (first) join(interfaces, first, seen);
  }
  // Those that are left may come before a series.
  for (const seen of silent.filter((one) => one.first === one).reverse()) {
    const first = likeliest(
      seen,
      (_, fromUs) => Math.abs(fromUs - endOf(seen)) <= DUMPCAP_EDGE_US && startOf(seen) < fromUs,
    );
    if (first) startsUs.set((seen.first = first), startOf(seen));
  }
}

/** Says for how long nobody was listening between recordings, if that happened. */
export function describePauses(interfaces: Interfaces): string | undefined {
  const mostOf = (all: readonly SeenInterface[]): SeenInterface['pauses'] =>
    all.reduce<SeenInterface['pauses']>((most, { pauses }) => (pauses.length > most.length ? pauses : most), []);
  const pauses = [...interfaces.rewirings, ...interfaces.wirings.flatMap((one) => mostOf(interfaces.wiredAs(one)))];
  if (pauses.length === 0) return undefined;
  const time = formatDuration(pauses.reduce((sum, { statedUs }) => sum + statedUs, 0));
  return `the files state that nothing was recorded for ${time}, in ${plural(pauses.length, 'pause')} between them`;
}
