import { JITTER_LIMIT_US } from '../../config/model.js';
import { FLOAT_ZERO } from '../../support/values.js';

/** The rhythm is taken from this many gaps, and the rest are measured as they come. */
const GAPS_TO_LEARN = 64;
/** A gap of more periods than this is a pause, and says nothing about jitter. */
const LONGEST_IDLE = 8;

/** Whether nearly all of `count` gaps keep a rhythm, when `off` do not. One late frame spoils two gaps. */
export const nearlyAll = (count: number, off: number, gapsOfOneFrame = 2): boolean =>
  off <= Math.max(0.1 * count, count >= 5 * gapsOfOneFrame ? gapsOfOneFrame : 0);

export interface Jitter {
  us: number;
  basisUs: number;
}

/** Gaps against one period. A gap may be a few whole periods, or be split by extra frames, and still keep it. */
class PeriodFit {
  count = 0;
  /** Gaps that miss it by more than a sender's jitter, and by more than a quarter of it. */
  off = 0;
  farOff = 0;
  private earliestUs = Infinity;
  private latestUs = -Infinity;
  private onTimeSumUs = FLOAT_ZERO;
  private onTimeCount = 0;
  /** Short gaps in a row, which may yet add up to one period. */
  private parts: number[] = [];
  private partsUs = FLOAT_ZERO;
  private readonly toleranceUs: number;

  constructor(private readonly periodUs: number) {
    this.toleranceUs = Math.min(periodUs / 8, JITTER_LIMIT_US);
  }

  /** Takes a gap if it is one period, on time, and neither the earliest so far nor the latest, as nearly all are. */
  addIfOrdinary(gapUs: number): boolean {
    const errorUs = gapUs - this.periodUs;
    if (
      !(errorUs >= this.earliestUs && errorUs <= this.latestUs && Math.abs(errorUs) <= this.toleranceUs) ||
      this.parts.length > 0
    )
      return false;
    this.count++;
    this.onTimeCount++;
    this.onTimeSumUs += errorUs;
    return true;
  }

  add(gapUs: number): void {
    const { periodUs, toleranceUs } = this;
    const totalUs = this.partsUs + gapUs;
    if (totalUs < periodUs - toleranceUs && this.parts.length < GAPS_TO_LEARN) {
      this.parts.push(gapUs);
      this.partsUs = totalUs;
    } else if (this.parts.length === 0) this.measure(gapUs);
    else if (Math.abs(totalUs - periodUs) <= toleranceUs) {
      this.parts = [];
      this.partsUs = 0;
      this.measure(totalUs);
    } else {
      this.flush();
      this.add(gapUs);
    }
  }

  /** Short gaps that added up to nothing are each a gap that came early. */
  flush(): void {
    for (const gapUs of this.parts) this.measure(gapUs);
    this.parts = [];
    this.partsUs = 0;
  }

  get jitter(): Jitter {
    const centreUs = this.onTimeCount > 0 ? this.onTimeSumUs / this.onTimeCount : 0;
    return { us: Math.max(0, this.latestUs - centreUs, centreUs - this.earliestUs), basisUs: this.periodUs + centreUs };
  }

  private measure(gapUs: number): void {
    const periods = Math.max(1, Math.floor(gapUs / this.periodUs + 0.5));
    const errorUs = gapUs - periods * this.periodUs;
    const isOff = Math.abs(errorUs) > this.toleranceUs;
    this.count++;
    if (isOff) this.off++;
    if (Math.abs(errorUs) > this.periodUs / 4) this.farOff++;
    if (periods > LONGEST_IDLE) return;
    if (errorUs < this.earliestUs) this.earliestUs = errorUs;
    if (errorUs > this.latestUs) this.latestUs = errorUs;
    if (periods > 1 || isOff) return;
    this.onTimeSumUs += errorUs;
    this.onTimeCount++;
  }
}

/** The period that some gaps suggest: the mean of those near their median. */
function fitPeriod(gapsUs: readonly number[]): PeriodFit | undefined {
  const medianUs = gapsUs.toSorted((a, b) => a - b)[gapsUs.length >> 1] ?? 0;
  if (!(medianUs > 0)) return undefined;
  const near = gapsUs.filter((gapUs) => Math.abs(gapUs - medianUs) <= Math.min(medianUs / 8, JITTER_LIMIT_US));
  const fit = new PeriodFit(near.reduce((sum, gapUs) => sum + gapUs, 0) / near.length);
  for (const gapUs of gapsUs) fit.add(gapUs);
  return fit;
}

/** Finds whether a series of gaps keeps one rhythm, and how far the worst gap strays from it. */
export class Rhythm {
  gaps = 0;
  private learning: number[] | undefined = [];
  private fit: PeriodFit | undefined = undefined;

  add(gapUs: number): void {
    const { fit } = this;
    this.gaps++;
    if (fit === undefined || !fit.addIfOrdinary(gapUs)) this.addOther(gapUs);
  }

  private addOther(gapUs: number): void {
    if (this.fit) this.fit.add(gapUs);
    else if (this.learning?.push(gapUs) === GAPS_TO_LEARN) {
      this.fit = fitPeriod(this.learning);
      this.learning = undefined;
    }
  }

  /** `closely` asks that nearly all gaps are within a sender's jitter of the rhythm, and not just within a quarter of it. */
  jitter(closely: boolean): Jitter | undefined {
    const fit = this.learning ? fitPeriod(this.learning) : this.fit;
    fit?.flush();
    return fit && fit.count >= 2 && nearlyAll(fit.count, closely ? fit.off : fit.farOff) ? fit.jitter : undefined;
  }
}
