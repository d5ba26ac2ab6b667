import { type Span, Tally } from '../tally.js';
import type { Copy } from './copy.js';
import { Rejections } from './episodes.js';

class BusFaults {
  constructor(
    window: Span | undefined,
    /** The times that it went 255, 0, 1 with no pause. */
    readonly wrapsToZero = new Tally(window),
    /** The SNs that it stepped over. These count only when the buses cannot be compared. */
    readonly skips = new Tally(window),
    readonly rejections = new Rejections(window),
    /** Repeats of the frame before: those soon enough for a mirror port to have made them, and later ones. */
    readonly mirrored = new Rejections(window),
    readonly repeated = new Rejections(window),
    /** Failures of the integrity check that no missing frame explains. */
    readonly unexplained = new Rejections(window),
    /** Frames with SN 0 while the other bus went on counting. */
    readonly loneZeros = new Tally(window),
  ) {}
}

const NO_FAULTS = new BusFaults(undefined);

/** What one bus shows of a VL by itself. */
export class BusRecord {
  /** All its frames. */
  readonly span: Tally;
  zeros = 0;
  /** The times that it went from 255 to 1. */
  wrapsToOne = 0;
  /** Its latest frame is an SN 0 that came straight after 255. */
  justWrapped = false;
  /** Undefined while it has shown none, as most never do. */
  private ownFaults: BusFaults | undefined = undefined;
  /** The most bytes kept of any frame, and whether the capture cut any short. */
  longestKept = 0;
  snapped = false;
  last: Copy | undefined = undefined;
  /** The recorder's pauses since `last`. */
  pauses: readonly Span[] | undefined = undefined;

  constructor(private readonly window: Span | undefined) {
    this.span = new Tally(window);
  }

  get faults(): BusFaults {
    return this.ownFaults ?? NO_FAULTS;
  }

  /** The same, to add to. */
  get newFaults(): BusFaults {
    return (this.ownFaults ??= new BusFaults(this.window));
  }

  get frames(): number {
    return this.span.count;
  }
}
