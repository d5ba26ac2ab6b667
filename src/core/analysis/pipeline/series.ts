// Which files carry each other on. The rule: an interface that starts after another has ended, and brings one of its VLs on the same
// bus, is that one in a later file. It then has the same tap, and no frame between the two goes unjudged:
//
//     near-1  near-2  near-3            one tap
//     far-1   far-2           far-3     another, whose files state a pause
import { PAUSE_US } from '../../capture/interface.js';
import { formatDuration, plural } from '../../support/words.js';
import { DUMPCAP_EDGE_US, type Interfaces, type SeenInterface } from './interfaces.js';

/** Nobody changes cables or recorders as quickly as this. */
const ROTATION_US = 1_000_000;

/** How many characters two names share at their starts and at their ends. */
function sharedEnds(one: string, other: string): number {
  let [start, end] = [0, 0];
  while (start < one.length && one[start] === other[start]) start++;
  while (end < one.length - start && one.at(-1 - end) === other.at(-1 - end)) end++;
  return start + end;
}

/**
 * For sorting those that `next` may carry on, the likeliest first: the one that another VL has shown it to be, then one with its name,
 * in a file with a name more like its own, and then the one that ended last.
 */
export function compareForerunners(next: SeenInterface, one: SeenInterface, other: SeenInterface): number {
  const { name, recording } = next.declared;
  const likeness = ({ first, declared }: SeenInterface): number =>
    (first === next.first ? 2e6 : 0) +
    (declared.name === name ? 1e6 : 0) +
    sharedEnds(declared.recording.fileName, recording.fileName);
  return likeness(other) - likeness(one) || other.toUs - one.toUs || 0;
}

/** Whether `earlier` has ended, and its series is that of `next` or has ended too. One that goes on elsewhere is another tap. */
export const mayCarryOn = (earlier: SeenInterface | undefined, next: SeenInterface): boolean =>
  earlier?.givesWayTo(next) === true && (earlier.first === next.first || earlier.first.latest.givesWayTo(next));

/** Whether `next` is certainly the same card in the next file of one recorder, which has several. */
export function isRotatedInto(earlier: SeenInterface | undefined, next: SeenInterface): boolean {
  if (!earlier?.givesWayTo(next) || next.fromUs - earlier.toUs >= ROTATION_US) return false;
  const cards = [earlier, next].map(({ declared }) => declared.recording.interfaces.length);
  return earlier.declared.identity === next.declared.identity && cards[0] === cards[1] && cards[0] !== 1;
}

/**
 * Takes `next` for the same interface as `earlier`, in a later file. If the files state that recording stopped in between, that
 * is a pause. Files that state nothing are taken to have been rotated, so a silence between them is the sender's.
 */
export function join(interfaces: Interfaces, earlier: SeenInterface, next: SeenInterface): void {
  const { first } = earlier;
  if (next.first === first) return;
  const before = first.latest;
  next.first = first;
  first.latest = next;
  // The first few packets of a file cannot show how fine its clock is.
  if (next.fromUs - before.toUs < ROTATION_US && next.declared.tickUs === before.declared.tickUs)
    for (const sibling of interfaces.recordings.get(next.declared.recording) ?? [])
      sibling.resolution = before.resolution;
  const [endUs, startUs] = [interfaces.stated(before, 'end'), interfaces.stated(next, 'start')];
  if (endUs === undefined && startUs === undefined) return;
  const gap = {
    fromUs: endUs ?? interfaces.fileSpanOf(before).toUs,
    toUs: startUs ?? interfaces.fileSpanOf(next).fromUs,
  };
  if (gap.toUs - gap.fromUs <= PAUSE_US) return;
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
  let last = { seen: before, toUs: gap.fromUs };
  for (const file of [...between, { seen: next, fromUs: gap.toUs, toUs: Infinity }]) {
    // dumpcap's last and first packets may be missing from beside a pause.
    const writtenUs = Math.min(last.toUs, interfaces.spanOf(last.seen).toUs);
    const resumedUs = file.fromUs + (file.seen.declared.recording.byDumpcap ? DUMPCAP_EDGE_US : 0);
    const statedUs = file.fromUs - last.toUs;
    const fromUs = Number.isFinite(writtenUs) ? writtenUs : last.toUs;
    if (statedUs > PAUSE_US) first.pauses.push({ fromUs, toUs: resumedUs, statedUs });
    if (file.toUs > last.toUs) last = file;
  }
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
export function describePauses({ all }: Interfaces): string | undefined {
  const pauses = all.reduce<SeenInterface['pauses']>(
    (most, { pauses }) => (pauses.length > most.length ? pauses : most),
    [],
  );
  if (pauses.length === 0) return undefined;
  const time = formatDuration(pauses.reduce((sum, { statedUs }) => sum + statedUs, 0));
  return `the files state that nothing was recorded for ${time}, in ${plural(pauses.length, 'pause')} between them`;
}
