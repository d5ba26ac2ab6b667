import type { BusName } from '../../support/frames.js';
import { itemAt } from '../../support/present.js';
import type { Copy, Frame, Link } from '../model/types.js';
import { other, type View } from './view.js';

// Captures whose SNs fit more than one story. The model tells from the frames alone, and then asks less of the counts.

/** SNs cannot count a gap longer than this on every bus. */
const HALF_A_LAP = 127;

const lookAlike = (one: Copy, another: Copy) =>
  one.sn === another.sn && one.frame.message.port === another.frame.message.port && one.frame.message.port.constant;
const lagsByFrames = ({ skewUs, jitterUs, bagMs }: Link, frames: number) =>
  Math.abs(skewUs) + jitterUs > frames * 1000 * bagMs;

/** A gap on every bus that hides an SN 0 or half a lap, or has a wrong SN beside it. */
function hidesTooMuch(view: View, run: Frame[]) {
  const hasWrongSn = (frame: Frame) => view.copiesOf(frame).some(({ sn, seen }) => seen && sn !== frame.sn);
  const beside = [itemAt(run, 0).index - 1, itemAt(run, -1).index + 1].map((index) => itemAt(view.link.frames, index));
  return run.length > HALF_A_LAP || run.some(({ sn }) => sn === 0) || beside.some(hasWrongSn);
}

/** A bus has a wrong SN with no sound frame on each side of it, or two frames in a row that look like one frame twice. */
function misleads({ link, seen }: View, bus: BusName) {
  return seen[bus].some((copy, i) => {
    const [before, after] = [seen[bus][i - 1], seen[bus][i + 1]];
    if (copy.sn !== copy.frame.sn) return !before || !after || after.sn === 0;
    return !link.wrongCounter && before?.sn === copy.sn && (copy.sn > 0 || lookAlike(before, copy));
  });
}

/** Before any two true copies have shown the skew, the buses bring different frames that could pass for copies. */
function hasFalseTwins({ link, seen, pairs }: View) {
  if (link.wrongCounter) return lagsByFrames(link, 0.5) && link.ports.some(({ constant }) => constant);
  const untilUs = Math.max(...(pairs[0]?.map(({ us }) => us) ?? [Infinity]));
  const early = (bus: BusName) => seen[bus].filter(({ us }) => us < untilUs);
  const passesFor = (a: Copy, b: Copy) =>
    a.frame !== b.frame &&
    (pairs.length === 0 ? a.sn === b.sn : lookAlike(a, b) && Math.abs(a.us - b.us) < Math.abs(link.skewUs));
  return early('A').some((a) => early('B').some((b) => passesFor(a, b)));
}

/** `holes` are the runs of frames that are on no bus. */
export const isAmbiguous = (view: View, holes: Frame[][]) =>
  holes.some((run) => hidesTooMuch(view, run)) ||
  view.link.buses.some((bus) => misleads(view, bus)) ||
  hasFalseTwins(view);

/**
 * Whether a receiver, which must decide at once and by SNs alone, can lose track at a reset and deliver copies again.
 * That takes a bus that lacks the SN 0 and is frames apart from the other, or two resets within the skew.
 */
export function confusesReceiver({ link, track, seen }: View, skewMaxUs: number) {
  const zeros = link.frames.filter(({ sn }) => sn === 0);
  const hasZeroWithin = ({ us }: Frame, withinUs: number) =>
    zeros.some((zero) => zero.us > us && zero.us - us <= withinUs);
  return (
    zeros.some((zero) => hasZeroWithin(zero, Math.abs(link.skewUs) + link.jitterUs)) ||
    link.buses.some((bus) =>
      zeros.some(
        (zero) =>
          !itemAt(track[bus], zero.index).seen &&
          seen[other(bus)].some(({ frame }) => frame.index <= zero.index) &&
          seen[bus].length > 0 &&
          (lagsByFrames(link, 1) || (!link.wrongCounter && hasZeroWithin(zero, skewMaxUs))),
      ),
    )
  );
}
