import { type Bus, BUSES, otherBus } from '../../frame/addresses.js';
import { UNKNOWN } from '../../frame/datagram.js';
import { AfdxError } from '../../support/errors.js';
import type { LogStore } from '../sequence/frame-log.js';
import type { Span } from '../tally.js';
import type { KnownVl } from './config-index.js';
import type { Interfaces, SeenInterface } from './interfaces.js';
import { arePartners } from './partners.js';
import { isReplugged } from './rewiring.js';
import { compareForerunners, inheritPauses, isRotatedInto, join, joinRotated, mayCarryOn } from './series.js';
import { type TapGroup, TappedVl } from './tapped-vl.js';

/** Pairing interfaces takes the cube of their number, and no bench has nearly this many. */
const MOST_TAPS = 256;

/** The taps of one VL. Most have one. The same VL and bus on several interfaces at once is several taps. */
export class Taps implements TapGroup {
  tappedVls: readonly TappedVl[] = [];
  readonly received = {};
  readonly delivered = {};
  delivering: TappedVl | undefined = undefined;
  isRewired = false;

  constructor(
    private readonly vl: number,
    public known: KnownVl | undefined,
    readonly wiring: number,
    private readonly window: Span | undefined,
    private readonly store: LogStore,
  ) {}

  /** The tap that an interface's frames of one bus belong to. `onNew` is told if that had no frame before. */
  find(
    seen: SeenInterface,
    bus: Bus,
    sn: number,
    interfaces: Interfaces,
    onNew: (tappedVl: TappedVl) => void,
  ): TappedVl {
    const found = this.tappedVls.find(({ sides }) => sides[bus].current === seen);
    if (found) return found;
    const otherCables = this.tappedVls.flatMap(({ sides }) => sides[otherBus(bus)].current ?? []);
    joinRotated(interfaces, seen, bus, otherCables);
    const continued = this.continuedBy(seen, bus, sn, interfaces);
    const earlier = continued?.sides[bus].current;
    if (earlier && earlier.declared.recording !== seen.declared.recording) join(interfaces, earlier, seen);
    const old = continued ?? this.awaiting(seen, bus);
    if (old && !continued) inheritPauses(interfaces, old.sides[otherBus(bus)].current as SeenInterface, seen);
    const tappedVl = old ?? this.add();
    tappedVl.connect(bus, seen);
    if (!old) onNew(tappedVl);
    return tappedVl;
  }

  /** The bus that this VL had on an interface in the file before, if that is certain. */
  busBeforeRotation(seen: SeenInterface): Bus | undefined {
    const buses = BUSES.filter((bus) => this.tappedVls.some(({ sides }) => isRotatedInto(sides[bus].current, seen)));
    return buses.length === 1 ? buses[0] : undefined;
  }

  /** The tap whose interface has ended, and which this one carries on. Of several, it is the likeliest. */
  private continuedBy(seen: SeenInterface, bus: Bus, sn: number, interfaces: Interfaces): TappedVl | undefined {
    const { identity, recording } = seen.declared;
    const currentOf = ({ sides }: TappedVl): SeenInterface => sides[bus].current as SeenInterface;
    const ended = this.tappedVls.filter(({ sides }) => mayCarryOn(interfaces, sides[bus].current, seen));
    ended.sort((a, b) => compareForerunners(seen, currentOf(a), currentOf(b)));
    // Files with as many interfaces have them in the same order.
    return (
      ended.find((one) => currentOf(one).declared.identity === identity) ??
      ended.find((one) => currentOf(one).declared.recording.interfaces.length !== recording.interfaces.length) ??
      this.tappedVls.find((one) => isReplugged(interfaces, one, bus, sn, seen))
    );
  }

  /** The tap that has this interface's partner on the other bus, and nothing yet on this one. */
  private awaiting(seen: SeenInterface, bus: Bus): TappedVl | undefined {
    const other = otherBus(bus);
    const free = this.tappedVls.filter(({ sides }) => !sides[bus].current);
    return (
      free.find(({ sides }) => sides[other].current === seen) ??
      free.find(({ sides }) => {
        const waiting = sides[other].current;
        if (!waiting) return false;
        const [a, b] = bus === 0 ? [seen, waiting] : [waiting, seen];
        return a.first === b.first || arePartners(a.declared, b.declared, a.givesWayTo(b) || b.givesWayTo(a));
      })
    );
  }

  private add(): TappedVl {
    if (this.tappedVls.length === MOST_TAPS)
      throw new AfdxError(
        'bad-capture',
        `VL ${this.vl} was captured in over ${MOST_TAPS} places at once`,
        'give fewer files, or choose some interfaces with --interface',
      );
    for (const other of this.tappedVls) {
      other.flush();
      other.place.epoch = UNKNOWN;
    }
    const tappedVl = new TappedVl(this.vl, this.known, this, this.window, this.store);
    this.tappedVls = this.tappedVls.concat(tappedVl);
    return tappedVl;
  }
}
