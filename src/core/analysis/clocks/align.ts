import type { ClockErrors } from '../../capture/capture.js';
import { clockErrorAt, type ClockError } from '../../capture/row-sink.js';
import type { CaptureInput } from '../../capture/inputs.js';
import { AfdxError, usageError } from '../../support/errors.js';
import { sample, type SampleOptions, type Samples } from './samples.js';

// Finds the offset and drift between files' clocks, from the frames that they share. A frame that repeats gives several possible
// offsets, and the one that matches most other frames wins. Say a frame is at 13.0 s in one file, and at 10.0 s and 10.5 s in the
// reference: 3.0 s and 2.5 s are both tried. A skew that all VLs really have looks the same as an offset, and is included in it.

const MOST_POINTS = 2000;
const START_POINTS = 8;
const GUESSES_PER_START = 24;
/** From one shared frame to the next, the offset may move by jitter and by drift. */
const JITTER_US = 25_000;
const MOST_DRIFT = 1000e-6;
/** Half the shortest time in which SNs wrap. An offset below this is preferred, if it fits nearly as well as the best. */
const SMALL_OFFSET_US = 127_000;
const SHORTEST_SPAN_FOR_DRIFT_US = 500_000;

/** A frame of one file, and the times at which the reference has a frame like it. */
interface Point {
  timeUs: number;
  candidatesUs: number[];
}
interface Match {
  timeUs: number;
  offsetUs: number;
}

const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1] ?? 0;

/** The index of the value that is nearest to `target`, in an ordered list. */
function nearestAt(values: readonly number[], target: number): number {
  let [low, high] = [0, values.length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (target - (values[middle] ?? 0) > (values[middle + 1] ?? 0) - target) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Starts from a guess at one point's offset, and follows it through the others in both directions. */
function trackOffset(points: readonly Point[], from: number, guessUs: number): Match[] {
  const matches: Match[] = [];
  for (const direction of [-1, 1]) {
    let last: Match = { timeUs: points[from]?.timeUs ?? 0, offsetUs: guessUs };
    for (let at = direction < 0 ? from : from + 1, point = points[at]; point; point = points[(at += direction)]) {
      const { timeUs, candidatesUs } = point;
      const offsetUs = timeUs - (candidatesUs[nearestAt(candidatesUs, timeUs - last.offsetUs)] ?? 0);
      if (Math.abs(offsetUs - last.offsetUs) <= JITTER_US + MOST_DRIFT * Math.abs(timeUs - last.timeUs))
        matches.push((last = { timeUs, offsetUs }));
    }
  }
  return matches;
}

function bestMatches(own: Samples, reference: Samples): Match[] {
  const shared = [...own.timesByKey].flatMap(([key, times]) => {
    const candidatesUs = reference.timesByKey.get(key);
    return candidatesUs ? times.map((timeUs) => ({ timeUs, candidatesUs })) : [];
  });
  const stride = Math.ceil(shared.length / MOST_POINTS);
  const points = shared.sort((a, b) => a.timeUs - b.timeUs).filter((_, i) => i % stride === 0);
  const starts = Math.min(START_POINTS, points.length);
  const trials = Array.from({ length: starts }, (_, i) => Math.floor((i * points.length) / starts)).flatMap((from) => {
    const { timeUs, candidatesUs } = points[from] as Point;
    // The likely guesses are that the clocks agree, and that the files began at about the same moment.
    const together = nearestAt(candidatesUs, timeUs - own.fromUs + reference.fromUs);
    const guesses = new Set([
      candidatesUs[nearestAt(candidatesUs, timeUs)] ?? 0,
      ...candidatesUs.slice(Math.max(0, together - GUESSES_PER_START / 2), together + GUESSES_PER_START / 2),
    ]);
    return [...guesses].map((candidateUs) => {
      const offsetUs = timeUs - candidateUs;
      const matches = trackOffset(points, from, offsetUs);
      const overlap = points.filter(
        (point) => point.timeUs - offsetUs >= reference.fromUs && point.timeUs - offsetUs <= reference.toUs,
      );
      return { matches, offsetUs, share: Math.min(1, matches.length / Math.max(1, overlap.length)) };
    });
  });
  const [best] = trials.sort(
    (a, b) => b.matches.length - a.matches.length || Math.abs(a.offsetUs) - Math.abs(b.offsetUs),
  );
  if (!best) return [];
  const small = trials.find(
    ({ offsetUs, share, matches }) =>
      Math.abs(offsetUs) < SMALL_OFFSET_US && share >= 0.9 * best.share && matches.length > 2,
  );
  return (small ?? best).matches;
}

/** A straight line through the matches, by medians, so that a VL with a skew of its own does not move it. */
function fitLine(matches: Match[]): ClockError {
  matches.sort((a, b) => a.timeUs - b.timeUs);
  const half = matches.length >> 1;
  const slopes = matches.slice(0, half).flatMap((early, i) => {
    const late = matches[i + half] as Match;
    const spanUs = late.timeUs - early.timeUs;
    return spanUs >= SHORTEST_SPAN_FOR_DRIFT_US ? (late.offsetUs - early.offsetUs) / spanUs : [];
  });
  const drift = slopes.length < 8 ? 0 : Math.max(-MOST_DRIFT, Math.min(MOST_DRIFT, median(slopes)));
  const atUs = matches[half]?.timeUs ?? 0;
  return { atUs, drift, offsetUs: median(matches.map(({ timeUs, offsetUs }) => offsetUs - drift * (timeUs - atUs))) };
}

/**
 * Whether two files may cover the same time. Frames with unchanging payloads repeat every 255 SNs, so two files that
 * follow each other could otherwise be matched by mistake.
 */
function comparable(own: Samples, reference: Samples, files: number): boolean {
  const overlap = own.fromUs < reference.toUs && reference.fromUs < own.toUs;
  return overlap || (own.varied && reference.varied) || (files === 2 && !(own.buses & reference.buses));
}

/** Each file's clock against the first's; undefined for the first, and for one that shares no frame with any before it. */
export async function findClockErrors(inputs: readonly CaptureInput[], options: SampleOptions): Promise<ClockErrors> {
  const files: Samples[] = [];
  const errors: (ClockError | undefined)[] = [];
  for (const input of inputs) {
    const own = await sample(input, options);
    const [best] = files
      .map((reference, i) => ({
        matches: comparable(own, reference, inputs.length) ? bestMatches(own, reference) : [],
        error: errors[i],
      }))
      .sort((a, b) => b.matches.length - a.matches.length);
    // The matched file's clock may itself differ from the first's.
    const total = best?.matches.map(({ timeUs, offsetUs }) => ({
      timeUs,
      offsetUs: offsetUs + (best.error ? clockErrorAt(best.error, timeUs - offsetUs) : 0),
    }));
    files.push(own);
    errors.push(total && total.length > 0 ? fitLine(total) : undefined);
  }
  return errors;
}

/** `findClockErrors` for `--align`, which throws if no clock can be aligned. */
export async function alignClocks(inputs: readonly CaptureInput[], options: SampleOptions): Promise<ClockErrors> {
  const pipe = inputs.find(({ repeatable }) => !repeatable);
  if (inputs.length < 2)
    throw usageError(
      '--align compares the clocks of two or more files, and there is one',
      'give each bus as a file of its own, or leave --align out',
    );
  if (pipe) throw usageError(`--align reads each file twice, and ${pipe.name} is a pipe`, 'save it to a file first');
  const errors = await findClockErrors(inputs, options);
  if (errors.some(Boolean)) return errors;
  throw new AfdxError(
    'bad-capture',
    'the files have no frame in common, so --align cannot compare their clocks',
    'give captures that were made at the same time, or leave --align out',
  );
}
