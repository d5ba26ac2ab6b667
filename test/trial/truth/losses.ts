import { BUSES, type BusName } from '../../support/frames.js';
import { itemAt, present } from '../../support/present.js';
import type { Card, Copy, Frame } from '../model/types.js';
import { isAmbiguous } from './ambiguity.js';
import type { Blame, Blamed, Expectations, Losses, Missing, Range, StudiedView } from './types.js';
import { other, type View } from './view.js';

// Which missing frames the capture shows. Each is `sure`, or only `possible`: truly missing, but where the capture's
// edge or a restart could have hidden it as well.

/** Splits frames into runs that were sent one after the other. */
function runsOf(frames: Frame[]) {
  const runs: Frame[][] = [];
  for (const frame of frames) {
    const run = runs.at(-1);
    if (run?.at(-1)?.index === frame.index - 1) run.push(frame);
    else runs.push([frame]);
  }
  return runs;
}

export const isGone = ({ lostBy, dropped, card }: Copy) => Boolean(card && (lostBy || dropped));

function missingOn(view: View, bus: BusName, uncountable: Set<Frame>): Missing {
  const { link, track, recorder } = view;
  if (!link.buses.includes(bus)) return { possible: [], sure: [] };
  const copyOf = ({ index }: Frame) => itemAt(track[bus], index);
  const [first, last] = [view.seen[bus][0]?.frame.index ?? Infinity, view.seen[bus].at(-1)?.frame.index ?? -1];
  const [fromUs, toUs] = view.windows[bus] ?? [Infinity, -Infinity];
  // How far from a frame its copy may fall, for all that the capture tells.
  const skewUs = view.skewsUs.length > 0 ? view.lagUs : view.described ? link.skewMaxUs : 100_000;
  const jitterUs = 1000 * ((view.described && link.maxJitterMs) || 0.5);
  const reachUs = skewUs + 2 * jitterUs + 2 * recorder.tickUs + (recorder.step?.hiddenUs ?? 0);
  const shows = (frame: Frame) => {
    const before = present(
      view.seenFrames.findLast(({ index }) => index <= frame.index),
      'a frame before',
    );
    const after = present(
      view.seenFrames.find(({ index }) => index >= frame.index),
      'a frame after',
    );
    return (
      (first < frame.index || view.firstCopy(before).us > fromUs + reachUs) &&
      (last > frame.index || view.firstCopy(after).us < toUs - reachUs)
    );
  };
  const runs = runsOf(view.span.filter((frame) => !copyOf(frame).seen));
  const possible = runs.filter((run) => run.map(copyOf).some(isGone)).flat();
  const known = view.knownBuses.includes(bus);
  const sure = possible.filter((frame) => known && isGone(copyOf(frame)) && !uncountable.has(frame) && shows(frame));
  return { possible, sure };
}

export function findLosses(view: View): Losses {
  const { link } = view;
  const holes = runsOf(view.span.filter((frame) => !view.has(frame)));
  const frameAfter = (run: Frame[]) => itemAt(link.frames, itemAt(run, -1).index + 1);
  // No loss is counted across a reset.
  const uncountable = new Set(holes.filter((run) => frameAfter(run).sn === 0).flat());
  const ambiguous = isAmbiguous(view, holes);
  const missing = { A: missingOn(view, 'A', uncountable), B: missingOn(view, 'B', uncountable) };
  return { holes: holes.flat(), longestHole: holes.toSorted((a, b) => b.length - a.length)[0], ambiguous, missing };
}

const total = (runs: Frame[][]) => runs.reduce((sum, run) => sum + run.length, 0);
const tooMany = (missing: number, sent: number) => missing >= 3 && missing > sent / 100;

function expectOnBus(truth: Expectations, view: StudiedView, bus: BusName, required: boolean) {
  const { link, track } = view;
  const { possible, sure } = view.losses.missing[bus];
  const place = { link, bus };
  if (possible.length === 0) return;
  const longRuns = (frames: Frame[]) => runsOf(frames).filter((run) => run.length > 1);
  truth.permit('frame-missing', place);
  if (link.buses.length === 2 && longRuns(possible).length > 0) truth.permit('bus-outage', place);
  if (tooMany(possible.length, view.seen[bus].length + sure.length)) truth.permit('bus-lossy', place);
  if (!required) return;

  const faultOf = (frames: Frame[]) => itemAt(track[bus], itemAt(frames, 0).index).lostBy;
  const uncopied = sure.filter(({ index }) => track[other(bus)][index]?.seen);
  if (uncopied.length > 0)
    truth.require('frame-missing', { ...place, count: [uncopied.length, possible.length] }, faultOf(uncopied));
  const outages = longRuns(uncopied);
  const count: Range = [total(outages), total(longRuns(possible))];
  for (const run of outages) {
    const during: Range = [view.firstCopy(itemAt(run, 0)).stampUs, view.firstCopy(itemAt(run, -1)).stampUs];
    truth.require('bus-outage', { ...place, count, during }, faultOf(run));
  }
  const singles = runsOf(possible).filter((run) => run.length === 1 && sure.includes(itemAt(run, 0)));
  if (tooMany(singles.length, view.span.length)) truth.require('bus-lossy', place, faultOf(itemAt(singles, 0)));
  const rejected = view.seen[bus].filter((copy) => copy.rejected);
  if (rejected.length > 0) truth.require('sequence-error', place, faultOf(possible));
}

export function expectLosses(truth: Expectations, view: StudiedView, blamed: Blamed) {
  const { link, losses, track } = view;
  const { holes, missing, ambiguous } = losses;
  const suspects = link.buses.filter((bus) => blamed[bus] !== 'no');
  if (ambiguous) {
    for (const code of ['copies-differ', 'skew-max'] as const) truth.permit(code, { link });
    if (suspects.length === 0) return;
    for (const code of [
      'frame-lost',
      'frame-missing',
      'bus-outage',
      'bus-lossy',
      'broken-fragment',
      'period',
      'port-silent',
    ] as const)
      truth.permit(code, { link });
    const { longestHole } = losses;
    if (!longestHole) return;
    const lostBy = view.copiesOf(itemAt(longestHole, 0)).find((copy) => copy.lostBy)?.lostBy;
    const isPlain = !longestHole.some(({ sn }) => sn === 0) && longestHole.length % 255 > 1;
    const rejected = link.buses.some((bus) => blamed[bus] === 'yes' && view.seen[bus].some((copy) => copy.rejected));
    if (isPlain && rejected) truth.require(['frame-lost', 'bus-outage', 'sequence-error'], { link }, lostBy);
    return;
  }
  for (const bus of suspects) expectOnBus(truth, view, bus, blamed[bus] === 'yes');

  const lost = holes.filter((frame) => link.buses.every((bus) => missing[bus].possible.includes(frame)));
  if (lost.length === 0 || suspects.length < link.buses.length) return;
  truth.permit('frame-lost', { link });
  truth.permit('broken-fragment', { link });
  // With no configuration, any VL may have a second bus.
  const buses = view.described ? link.buses : BUSES;
  const sure = lost.filter((frame) => buses.every((bus) => blamed[bus] === 'yes' && missing[bus].sure.includes(frame)));
  if (sure.length === 0) return;
  const { lostBy } = itemAt(track[itemAt(buses, 0)], itemAt(sure, 0).index);
  truth.require('frame-lost', { link, count: [sure.length, lost.length] }, lostBy);
}

/** For each card: whether its VLs lack more frames than it says it dropped. */
export function blameByCard(views: StudiedView[]) {
  const lacks = new Map<Card | undefined, Range>();
  for (const view of views)
    for (const bus of view.link.buses) {
      const { sure, possible } = view.losses.missing[bus];
      const [least, most] = lacks.get(view.cardOf(bus)) ?? [0, 0];
      const { ambiguous } = view.losses;
      lacks.set(view.cardOf(bus), [
        least + (ambiguous ? 0 : sure.length),
        most + (ambiguous ? Infinity : possible.length),
      ]);
    }
  const isOnlyDrops = (card: Card | undefined) =>
    views.every((view) =>
      view.link.buses.every(
        (bus) => view.cardOf(bus) !== card || !(view.losses.ambiguous || view.track[bus].some(({ lostBy }) => lostBy)),
      ),
    );
  return new Map(
    [...lacks].map(([card, [least, most]]): [Card | undefined, Blame] => {
      const drops = card?.drops ?? 0;
      if (drops === 0 || least > drops) return [card, 'yes'];
      return [card, most <= drops || isOnlyDrops(card) ? 'no' : 'maybe'];
    }),
  );
}
