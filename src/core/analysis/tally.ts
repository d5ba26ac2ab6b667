/** A stretch of the analysis's time. */
export interface Span {
  fromUs: number;
  toUs: number;
}

export const widest = (spans: readonly Span[]): Span =>
  spans.reduce((all, { fromUs, toUs }) => ({ fromUs: Math.min(all.fromUs, fromUs), toUs: Math.max(all.toUs, toUs) }), {
    fromUs: Infinity,
    toUs: -Infinity,
  });

/** Whether a time lies between --from and --to. With neither, every time does. */
export const isWithin = (window: Span | undefined, timeUs: number): boolean =>
  !window || (timeUs >= window.fromUs && timeUs < window.toUs);

/**
 * How often something happened, from when to when, and at which frame first. Rules conclude from the whole of it, and only the part
 * between --from and --to is reported. Of frames lost at 1, 5 and 9 s, with --from 4s --to 6s, `count` is 3 and `inWindow.count` is 1.
 */
export class Tally {
  count = 0;
  firstUs = Infinity;
  lastUs = -Infinity;
  firstFrame = Infinity;
  /** Undefined until something has happened in the window, and where there is no window. */
  inWindow: Tally | undefined = undefined;

  /** One that only merges others needs no window. */
  constructor(protected readonly window: Span | undefined) {}

  static sum(tallies: readonly Tally[]): Tally {
    const total = new Tally(undefined);
    for (const tally of tallies) total.merge(tally);
    return total;
  }

  /** What is reported of it. */
  partIn(window: Span | undefined): Tally {
    const { inWindow = new Tally(undefined), count } = this;
    return window ? Object.assign(inWindow, { count: Math.min(inWindow.count, count) }) : this;
  }

  /** Whether something at this time would be the first that is reported, so that a message should describe it. */
  wouldStartWith(timeUs: number): boolean {
    return this.count === 0 || (this.window !== undefined && !this.inWindow && isWithin(this.window, timeUs));
  }

  add(timeUs: number, frame: number): void {
    this.addSpread(1, timeUs, timeUs, frame);
  }

  /** For several, of which only the first and last times are known. They are taken to be evenly spread. */
  addSpread(count: number, firstUs: number, lastUs: number, frame: number): this {
    const { window } = this;
    this.extend(count, firstUs, lastUs, frame);
    if (!window || lastUs < window.fromUs || firstUs >= window.toUs) return this;
    const gapUs = (lastUs - firstUs) / (count - 1);
    if (!(gapUs > 0 && gapUs < Infinity)) return this.extendWindow(count, firstUs, lastUs, frame);
    const first = Math.max(0, Math.ceil((window.fromUs - firstUs) / gapUs));
    const last = Math.min(count, Math.ceil((window.toUs - firstUs) / gapUs)) - 1;
    return last < first
      ? this
      : this.extendWindow(last - first + 1, firstUs + first * gapUs, firstUs + last * gapUs, frame);
  }

  /** For something that lasts, such as a silence. It is in the window if the part of it that is a fault overlaps that. */
  addLasting(count: number, whole: Span, frame: number, fault = whole): this {
    const { window } = this;
    this.extend(count, whole.fromUs, whole.toUs, frame);
    const overlaps = window && fault.toUs >= window.fromUs && fault.fromUs < window.toUs;
    return overlaps ? this.extendWindow(count, whole.fromUs, whole.toUs, frame) : this;
  }

  merge({ count, firstUs, lastUs, firstFrame, inWindow }: Tally): this {
    this.extend(count, firstUs, lastUs, firstFrame);
    if (inWindow) (this.inWindow ??= new Tally(undefined)).merge(inWindow);
    return this;
  }

  private extend(count: number, firstUs: number, lastUs: number, frame: number): void {
    this.count += count;
    if (firstUs < this.firstUs) this.firstUs = firstUs;
    if (lastUs > this.lastUs) this.lastUs = lastUs;
    if (frame < this.firstFrame) this.firstFrame = frame;
  }

  private extendWindow(count: number, firstUs: number, lastUs: number, frame: number): this {
    const { fromUs, toUs } = this.window as Span;
    (this.inWindow ??= new Tally(undefined)).extend(count, Math.max(fromUs, firstUs), Math.min(toUs, lastUs), frame);
    return this;
  }
}
