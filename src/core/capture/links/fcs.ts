import { hasGoodFcs } from '../../frame/checksums.js';
import { UNKNOWN } from '../../frame/datagram.js';
import { Frame, type RawFrame } from '../../frame/decode.js';
import { ETHERNET_LINK } from '../../frame/link-types.js';
import { FCS_SIZE, MIN_FRAME } from '../../frame/sizes.js';

/** Evidence this strong settles the matter for an interface. */
const SETTLED = 32;

/** Decides whether one interface's frames end in an FCS. What the file declares only breaks a tie. */
export class FcsDetector {
  private score: number;
  private readonly probe: Frame;

  constructor(declared: boolean | undefined, macPrefix: number) {
    this.score = Number(declared ?? false);
    this.probe = new Frame(macPrefix);
  }

  hasFcs(raw: RawFrame): boolean {
    if (Math.abs(this.score) < SETTLED) this.score += this.evidence(raw);
    return this.score > 0;
  }

  private evidence(raw: RawFrame): number {
    const whole = raw.linkType === ETHERNET_LINK && raw.captured === raw.length;
    // Positive is for an FCS, and negative against. A right CRC in the last four bytes is hardly ever chance.
    if (whole && raw.length > FCS_SIZE && hasGoodFcs(raw.bytes, raw.start, raw.length)) return 8;
    const { probe } = this;
    probe.decode(raw, false);
    if (!probe.afdx || probe.protocol === UNKNOWN || probe.trailer < 0) return 0;
    // Read as having none, a frame with an FCS has four bytes too many after its SN or its padding.
    if (probe.trailer < FCS_SIZE || probe.frameSize <= MIN_FRAME) return -2;
    return probe.trailer <= FCS_SIZE + 1 || probe.frameSize === MIN_FRAME + FCS_SIZE ? 2 : 0;
  }
}
