import type { CaptureInterface } from '../../capture/interface.js';
import { BUSES, type Bus } from '../../frame/addresses.js';

// Which interfaces make up one tap, when a capture has the network from several places. No file says, so this goes by
// what each interface carries in its opening, and by their order.

const hearsBoth = ({ opening }: CaptureInterface): boolean => opening.hearsBoth;
const hears = ({ opening }: CaptureInterface, bus: Bus): boolean => opening.vls.some((vl) => opening.carries(vl, bus));

/** Whether two interfaces have a VL in common on one bus, as two taps do. */
const overlap = (one: CaptureInterface, other: CaptureInterface): boolean =>
  one !== other &&
  one.opening.vls.some((vl) => BUSES.some((bus) => one.opening.carries(vl, bus) && other.opening.carries(vl, bus)));

const precedes = ({ opening: one }: CaptureInterface, { opening: other }: CaptureInterface): boolean =>
  one.toUs < other.fromUs || (one.toUs === other.fromUs && one.fromUs < other.fromUs);
/** False for two files of which one follows the other. */
export const atOnce = (one: CaptureInterface, other: CaptureInterface): boolean =>
  one.recording === other.recording || !(precedes(one, other) || precedes(other, one));

/** The VLs that have one bus on one interface and the other bus on the other, as the two cables of a tap do. */
function splitVls(one: CaptureInterface, other: CaptureInterface): number[] {
  if (hearsBoth(one) || hearsBoth(other) || (one.opening.twins > 0 && other.opening.twins > 0)) return [];
  return one.opening.vls.filter((vl) => (other.opening.busOf(vl) ?? one.opening.busOf(vl)) !== one.opening.busOf(vl));
}

/**
 * For an interface that is one cable of a tap: the bus that each VL has there. A frame whose MAC address names the other
 * bus is then a fault of that frame, and not the start of another tap.
 */
export class CableBuses {
  private readonly buses = new Map<number, Bus>();

  private constructor(
    private readonly own: CaptureInterface,
    private readonly partner: CaptureInterface | undefined,
  ) {}

  /** Undefined for an interface that hears both buses, or has no partner. */
  static of(own: CaptureInterface): CableBuses | undefined {
    const partners = own.peers.filter(
      (peer) => peer !== own && !hearsBoth(own) && atOnce(own, peer) && splitVls(own, peer).length > 0,
    );
    const near = partners.filter(({ recording }) => recording === own.recording);
    const likely = near.length > 0 ? near : partners;
    return likely.length > 0 ? new CableBuses(own, likely.length === 1 ? likely[0] : undefined) : undefined;
  }

  /** `named` is the bus that the frame's MAC address names. `inFileBefore` gives the VL's bus here before a rotation. */
  busOf(vl: number, named: Bus, inFileBefore: () => Bus | undefined): Bus {
    const bus = this.buses.get(vl) ?? inFileBefore() ?? this.decide(vl, named);
    this.buses.set(vl, bus);
    return bus;
  }

  private decide(vl: number, named: Bus): Bus {
    const { own, partner } = this;
    const mostly = own.opening.busOf(vl) ?? named;
    if (!partner || partner.opening.busOf(vl) !== mostly) return mostly;
    // The unit names one bus on both its cables, so the other VLs must say which cable this is.
    const others = splitVls(own, partner).map((each) => own.opening.busOf(each));
    return 2 * others.filter((bus) => bus === 1).length > others.length ? 1 : 0;
  }
}

/**
 * Whether the A frames of one interface and the B frames of another are taken to be from the same place.
 * `areRotated` says that one ends where the other begins, as rotated files do.
 */
export function arePartners(onA: CaptureInterface, onB: CaptureInterface, areRotated: boolean): boolean {
  const onOneInterface = hearsBoth(onA) || hearsBoth(onB);
  if (areRotated) return !onOneInterface || onA.identity === onB.identity;
  if (onOneInterface || (onA.opening.twins > 0 && onB.opening.twins > 0)) return !overlap(onA, onB);
  if (onA.peers.length === 2) return true;
  const peers = onA.peers.toSorted(
    (x, y) => x.recording.fileIndex - y.recording.fileIndex || (x.recording === y.recording ? x.number - y.number : 0),
  );
  const rivals = (own: CaptureInterface, bus: Bus): CaptureInterface[] =>
    peers.filter(
      (peer) => peer === own || (atOnce(peer, own) && hears(peer, bus) && !hearsBoth(peer) && overlap(peer, own)),
    );
  const [allA, allB] = [rivals(onA, 0), rivals(onB, 1)];
  // The first interface with bus A goes with the first with bus B, and so on, whichever of them shows a frame first.
  if (allA.length === allB.length) return allA.indexOf(onA) === allB.indexOf(onB);
  // Some interface is silent. Where the others are in the usual order, A and then B, that order decides.
  const adjacent = (x: CaptureInterface, y: CaptureInterface): boolean => peers.indexOf(y) === peers.indexOf(x) + 1;
  const anyAdjacent = allA.some((x) => adjacent(x, onB)) || allB.some((y) => adjacent(onA, y));
  return adjacent(onA, onB) || !anyAdjacent;
}
