import { BUS_NAMES, formatIp } from '../../../core/frame/addresses.js';
import { ifKnown, UNKNOWN } from '../../../core/frame/datagram.js';
import { detailsOf, hasDetails } from '../../../core/records/details.js';
import type { Entry, View } from '../../../core/records/entry.js';
import { out } from '../../process/output.js';
import { toJson } from '../../process/terminal.js';
import { Remembered, Snippet, writeByte, writeHex, writeNanoseconds, writeNumber } from './bytes.js';
import { FlowTexts } from './flow-texts.js';

const [OPEN, COMMA, ZERO] = [123, 44, 48];
const FRAME = new Snippet('{"frame":');
const SN = new Snippet('"sn":');
const LENGTH = new Snippet(',"length":');
const DATA = new Snippet(',"data":"');
const END = new Snippet('"}\n');

const members = (fields: object): string => toJson(fields).slice(1, -1).replace(/.$/su, '$&,');

function textsOf({ datagram, port }: Entry): [string, string] {
  const { vl, bus, protocol, src, dst, srcPort, dstPort, echoType } = datagram;
  const udp = echoType === UNKNOWN;
  const addresses = {
    src: formatIp(src),
    srcPort: udp ? ifKnown(srcPort) : undefined,
    dst: formatIp(dst),
    dstPort: udp ? ifKnown(dstPort) : undefined,
  };
  return [
    members({ port: port?.port, vl: ifKnown(vl), bus: BUS_NAMES[bus] }),
    `${protocol === UNKNOWN ? '' : members(addresses)}"size":`,
  ];
}

/** JSON Lines. */
export class JsonView implements View {
  private readonly texts = new FlowTexts(textsOf);
  private readonly seconds = new Remembered((sec) => `"time":${sec}`);

  constructor(private readonly ede: boolean) {}

  write(entry: Entry): void {
    const { datagram, frame } = entry;
    const text = this.texts.of(entry);
    out.reserve(160 + text.length + 2 * datagram.dataSize);
    const { view } = out;
    let at = frame
      ? writeByte(view, writeNumber(view, FRAME.write(view, out.at), entry.number), COMMA)
      : writeByte(view, out.at, OPEN);
    if (entry.sec >= 0) at = writeByte(view, this.writeTime(view, at, entry), COMMA);
    at = text.beforeSn.write(view, at);
    if (datagram.sn !== UNKNOWN) at = writeByte(view, writeNumber(view, SN.write(view, at), datagram.sn), COMMA);
    at = writeNumber(view, text.beforeSize.write(view, at), datagram.size);
    if (frame) at = writeNumber(view, LENGTH.write(view, at), entry.length);
    at = writeHex(view, DATA.write(view, at), datagram.bytes, datagram.dataStart, datagram.dataSize);
    out.at = END.write(view, at);
    if (this.ede || hasDetails(entry)) this.addDetails(entry);
  }

  /** Seconds with every digit that the source has, which a double could not hold. */
  private writeTime(view: DataView, start: number, { sec, nsec }: Entry): number {
    let at = this.seconds.write(view, start, sec);
    if (nsec === 0) return at;
    for (at = writeNanoseconds(view, at, nsec); view.getUint8(at - 1) === ZERO;) at--;
    return at;
  }

  private addDetails(entry: Entry): void {
    const { message, datagram, flaws, port, refresh } = entry;
    let text: string;
    // Sampling values come at full rate, and seldom have more to say than this.
    if (
      message?.ageMs !== undefined &&
      Number.isFinite(message.ageMs) &&
      !this.ede &&
      flaws + message.lost === 0 &&
      datagram.echoType === UNKNOWN &&
      port?.signals.length === 0
    ) {
      text = `"fresh":${String(message.fresh)},"ageMs":${message.ageMs}${refresh === undefined ? '' : `,"refresh":${refresh}`}}`;
    } else text = toJson(detailsOf(entry, this.ede)).slice(1);
    if (text === '}') return;
    out.at -= 2;
    out.text(`,${text}\n`);
  }
}
