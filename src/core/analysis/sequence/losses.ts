import { BOTH_BUSES, BUSES, otherBus, type Bus } from '../../frame/addresses.js';
import type { SeenInterface } from '../pipeline/interfaces.js';
import type { CaptureContext } from '../pipeline/observer.js';
import type { TappedVl } from '../pipeline/tapped-vl.js';
import { type Span, Tally, widest } from '../tally.js';
import type { Absences, MissingRun } from './absences.js';
import { Episode } from './episodes.js';
import type { VlSequence } from './vl-sequence.js';

// Turns the audit's gaps into losses. The rule: a frame counts as missing on a bus only if that bus was being
// captured when the frame should have come. Here the recorder of bus B stopped after frame 5:
//
//     A   1  2  3  4  5  6  7
//     B   1  2     4  5 |          3 is missing on B; 6 and 7 are not judged
//
/** When a bus was being captured for a VL, and on which interfaces. */
interface TapWindow extends Span {
  interfaces: readonly SeenInterface[];
}
/** Undefined for a bus that nothing shows to have been tapped. */
export type TapWindows = readonly [TapWindow | undefined, TapWindow | undefined];

function whenTapped(
  bus: Bus,
  tappedVl: TappedVl | undefined,
  context: CaptureContext,
  wiring: number,
): TapWindow | undefined {
  const { interfaces: all, declaredBuses } = context;
  if (declaredBuses !== undefined && !(declaredBuses & (1 << bus))) return undefined;
  const own = tappedVl?.sides[bus].interfaces ?? [];
  // If the VL never came on this bus here, ask which interfaces listened to the bus at all. Leave out those that did
  // see the VL: they are at another place in the network.
  const interfaces =
    own.length > 0
      ? own
      : all.on(
          bus,
          wiring,
          tappedVl?.taps.tappedVls.flatMap(({ sides }) => sides[bus].interfaces),
        );
  // Naming both buses says that they were tapped throughout, whatever their interfaces show.
  const listening = declaredBuses === BOTH_BUSES ? all.wiredAs(wiring) : interfaces;
  if (listening.length === 0) return undefined;
  const span = widest(listening.map((seen) => all.listeningOf(seen)));
  return { ...span, interfaces: interfaces.length > 0 ? interfaces : listening };
}

/** With no `tappedVl`, they are for a VL that the recordings of one wiring do not have at all. */
export const tapWindowsOf = (
  tappedVl: TappedVl | undefined,
  context: CaptureContext,
  wiring = tappedVl?.taps.wiring ?? 0,
): TapWindows => [whenTapped(0, tappedVl, context, wiring), whenTapped(1, tappedVl, context, wiring)];

/** When the recorder of the first of some buses was not running. */
export const pausesOf = (windows: readonly TapWindow[]): Span[] =>
  windows.flatMap(({ interfaces }) => interfaces).find(({ first }) => first.pauses.length > 0)?.first.pauses ?? [];

/** SNs that are on no bus of the capture, with the buses that were tapped at the time, as a mask. */
interface SkippedSns {
  episode: Episode;
  buses: number;
}

export interface Losses {
  /** For each bus, the frames that only the other bus carried while this one was tapped. */
  missing: readonly [Episode[], Episode[]];
  skips: SkippedSns[];
  /** For each bus, how many frames only the other carried at times when this one may not have been tapped. */
  unjudged: readonly [number, number];
  /** For each bus, how many of the missing frames are so near the capture's edge that their copies may lie outside. */
  atEdge: readonly [number, number];
}

/** Before any frame has come on both buses, the reach is SkewMax. In a short capture that would excuse every frame of a dead bus. */
function reachUs({ pairing, audit, reachUs }: VlSequence, tapped: TapWindow): number {
  const [a, b] = [audit.absences[0].carried, audit.absences[1].carried];
  const looksDead = pairing.skewUs.count === 0 && Math.min(a, b) === 0 && a + b > 2;
  return Math.min(reachUs, looksDead ? (tapped.toUs - tapped.fromUs) / 4 : Infinity);
}

/** What a bus lacks before its first frame or after its last. */
function judgeEdge(
  run: MissingRun,
  absences: Absences,
  tapped: TapWindow,
  reach: number,
): { episode?: Episode; unjudged: number; atEdge: number } {
  const leading = run === absences.leading || absences.carried === 0;
  const trailing = run === absences.open;
  const clearBy = (marginUs: number): Tally =>
    run.within(
      {
        fromUs: leading ? tapped.fromUs + marginUs : -Infinity,
        toUs: trailing ? tapped.toUs - marginUs : Infinity,
      },
      pausesOf([tapped]),
      reach,
    );
  // `all` came while the bus was tapped, and `sure` are those of them that are well clear of the edge.
  const [all, sure] = [clearBy(0), clearBy(reach)];
  // A negative margin widens the window. Frames outside even that came when the bus was certainly not tapped.
  const unjudged = run.count - clearBy(-reach).count;
  // A frame that came with a wrong SN is reported as that, and not also as missing.
  if (trailing) for (const part of [all, sure]) part.count -= absences.wrongSnFrames;
  // A frame in the capture's last moments may lack its copy only because recording ended. Excuse it, unless two or
  // more of the same run are sure: then the bus was down already. The same goes for the first moments.
  const frames = sure.count >= 2 ? all : sure;
  if (frames.count <= 0) return { unjudged, atEdge: 0 };
  const episode = new Episode(
    undefined,
    leading ? -Infinity : absences.lastUs,
    trailing ? Infinity : absences.firstUs,
  ).merge(frames);
  return { episode, unjudged, atEdge: frames.count - sure.count };
}

/** What a tapped VL lacks, given when its buses were tapped. The sequence may still be running. */
export function lossesOf(sequence: VlSequence, tapWindows: TapWindows): Losses {
  const { audit, buses } = sequence;
  const missing: [Episode[], Episode[]] = [[], []];
  const unjudged: [number, number] = [0, 0];
  const atEdge: [number, number] = [0, 0];
  // The two buses' SNs have nothing to do with each other, so neither shows what the other lacks.
  if (sequence.incomparable) return { missing, skips: [], unjudged, atEdge };

  // Only a VL that is sent on both buses can lack a copy on one.
  for (const bus of buses === BOTH_BUSES ? BUSES : []) {
    const absences = audit.absences[bus];
    const tapped = tapWindows[bus];
    // Nothing shows that this bus was tapped, so none of its frames can be called missing.
    if (!tapped) {
      unjudged[bus] = audit.absences[otherBus(bus)].carried;
      continue;
    }
    missing[bus] = absences.episodes.all;
    for (const run of [absences.leading, absences.open]) {
      const edge = run && judgeEdge(run, absences, tapped, reachUs(sequence, tapped));
      if (edge?.episode) missing[bus].push(edge.episode);
      unjudged[bus] += edge?.unjudged ?? 0;
      atEdge[bus] += edge?.atEdge ?? 0;
    }
    missing[bus].sort((a, b) => a.firstUs - b.firstUs);
  }

  // An SN that is on no bus counts against each bus that was tapped from before the gap until after it. Either
  // a frame of that bus shows it, by its place in the sender's sequence (its turn), or the times of the capture do.
  const wouldHaveShown = ({ beforeUs, afterUs, beforeTurn, afterTurn, runs }: Episode, bus: Bus): boolean => {
    const tapped = tapWindows[bus];
    if (!tapped || !(buses & (1 << bus))) return false;
    const { firstTurn, lastTurn } = audit.absences[bus];
    // An episode of many gaps is judged as one. With a margin, a single gap near the capture's edge would excuse them all.
    const reach = runs > 1 ? 0 : reachUs(sequence, tapped);
    return (
      (firstTurn <= beforeTurn || tapped.fromUs <= beforeUs - reach) &&
      (lastTurn >= afterTurn || tapped.toUs >= afterUs + reach)
    );
  };
  const skips = audit.skipped.all
    .map((episode) => ({
      episode,
      buses: Number(wouldHaveShown(episode, 0)) | (Number(wouldHaveShown(episode, 1)) << 1),
    }))
    .filter((skip) => skip.buses !== 0);
  return { missing, skips, unjudged, atEdge };
}

/** All the frames that a bus lacks, whether or not the other bus has them. */
export function lostOn(bus: Bus, { missing, skips }: Losses, sequence: VlSequence): Tally {
  // With no other bus to compare, all that is known is which SNs this one stepped over.
  if (sequence.incomparable) return sequence.records[bus].faults.skips;
  const episodes = [...missing[bus], ...skips.filter((skip) => skip.buses & (1 << bus)).map(({ episode }) => episode)];
  return Tally.sum(episodes);
}

/** While a sequence is running: the frames that have waited for their copy on a bus for longer than SkewMax. */
export function overdueOn(bus: Bus, { pairing, limits, buses }: VlSequence, nowUs: number): number {
  const waiting = buses === BOTH_BUSES ? pairing.waiting[otherBus(bus)].toArray() : [];
  return waiting.filter(({ timeUs }) => nowUs - timeUs > Math.max(limits.skewMaxUs, 2 * pairing.lagUs)).length;
}
