import { cachedView } from '../frame/checksums.js';
import { emptyDatagram, readTransport, readU16, UNKNOWN, type Datagram } from '../frame/datagram.js';
import type { Frame } from '../frame/decode.js';
import { MAX_MESSAGE, TRANSPORT_HEADER } from '../frame/sizes.js';
import { copyInto } from '../support/values.js';

export const MAX_DATAGRAM = MAX_MESSAGE + TRANSPORT_HEADER;
/** How many messages may be open at once: one for each sub-VL, since those take turns frame by frame. */
export const MAX_OPEN = 4;
/** Four sub-VLs at the longest BAG put 512 ms between a message's fragments. We wait about four times that. */
export const FRAGMENT_TIMEOUT_US = 2_000_000;

/** A message that has begun. Its addresses, IP id and protocol say which fragments are its own. */
class Assembly {
  readonly bytes = new Uint8Array(MAX_DATAGRAM);
  private readonly view = new DataView(this.bytes.buffer);
  src = 0;
  dst = 0;
  id = 0;
  protocol = 0;
  size = 0;
  /** How many of its bytes we have. Less than `size` once a fragment was cut short by the capture. */
  dataSize = 0;
  flaws = 0;
  lastUs = NaN;

  append(from: Uint8Array, start: number, size: number): void {
    const { view, dataSize: at } = this;
    this.dataSize += size;
    // Up to a few hundred bytes, copying words is quicker than making a subarray.
    const inWords = size > 0 && size <= 256 ? size & ~3 : 0;
    const source = cachedView(from);
    for (let i = 0; i < inWords; i += 4) view.setInt32(at + i, source.getInt32(start + i, true), true);
    copyInto(this.bytes, at + inWords, from, start + inWords, size - inWords);
  }
}

/**
 * Joins the fragments of one VL's messages. The rule: a message is delivered whole or not at all, and never from the
 * parts of two. Fragments must come in order, so each must begin just where its message has got to:
 *
 *     id 7 at 0, more     opens message 7
 *     id 8 at 0, more     opens message 8, from another sub-VL
 *     id 7 at 1472        completes message 7
 *     id 8 at 2944        discards message 8, whose fragment at 1472 was lost
 */
export class Reassembler {
  /** The message that `add` last completed. Its bytes are valid until the next call. */
  readonly message: Datagram = emptyDatagram();
  /** Running totals: messages that lost a fragment, and fragments that belonged to no open message. */
  discarded = 0;
  orphanFragments = 0;
  private readonly opened: Assembly[] = [];
  private readonly spare: Assembly[] = [];

  /**
   * Frames were lost. A sender that gives every message the IP id 0 may have ended one and begun the next meanwhile,
   * and the offsets could fit by chance. So messages with that id are discarded.
   */
  noteGap(): void {
    this.discardIf((assembly) => assembly.id === 0);
  }

  /** The sender restarted, and will not finish what it was sending. */
  noteReset(): void {
    this.discardIf(() => true);
  }

  expire(nowUs: number): void {
    this.discardIf((assembly) => nowUs - assembly.lastUs > FRAGMENT_TIMEOUT_US);
  }

  /** The destination UDP ports of the messages that have begun and not ended. */
  get openPorts(): number[] {
    return this.opened.map(({ bytes }) => readU16(bytes, 2));
  }

  /** True when the fragment completes `message`. */
  add(frame: Frame, nowUs: number): boolean {
    const { src, dst, ipId, protocol, fragmentOffset, ipPayloadSize } = frame;
    let assembly: Assembly | undefined;
    for (let i = this.opened.length - 1; i >= 0; i--) {
      const one = this.opened[i] as Assembly;
      if (nowUs - one.lastUs > FRAGMENT_TIMEOUT_US) this.discard(one);
      else if (one.id === ipId && one.src === src && one.dst === dst && one.protocol === protocol) assembly = one;
    }
    // A first fragment opens a message. It replaces an open one with the same id, which can no longer be finished.
    // Failing that, if all four places are taken, it replaces the oldest.
    if (fragmentOffset === 0) {
      const replaced = assembly ?? (this.opened.length === MAX_OPEN ? this.opened[0] : undefined);
      if (replaced) this.discard(replaced);
      assembly = this.spare.pop() ?? new Assembly();
      assembly.src = src;
      assembly.dst = dst;
      assembly.id = ipId;
      assembly.protocol = protocol;
      assembly.size = assembly.dataSize = assembly.flaws = 0;
      this.opened.push(assembly);
    }
    // A later fragment whose first one was lost, or whose message has been discarded.
    if (!assembly) {
      this.orphanFragments++;
      return false;
    }
    // A fragment before this one is missing, or the message is longer than AFDX allows.
    if (fragmentOffset !== assembly.size || assembly.size + ipPayloadSize > MAX_DATAGRAM) {
      this.discard(assembly);
      return false;
    }
    // Bytes are kept only up to the first place where a capture cut a fragment short.
    if (assembly.dataSize === assembly.size)
      assembly.append(frame.bytes, frame.ipPayloadStart, Math.min(ipPayloadSize, frame.end - frame.ipPayloadStart));
    assembly.size += ipPayloadSize;
    assembly.flaws |= frame.flaws;
    assembly.lastUs = nowUs;
    if (frame.moreFragments) return false;
    this.complete(assembly, frame);
    return true;
  }

  private complete(assembly: Assembly, { vl, bus, sn }: Frame): void {
    const { message } = this;
    message.vl = vl;
    message.bus = bus;
    message.sn = sn;
    message.src = assembly.src;
    message.dst = assembly.dst;
    message.protocol = assembly.protocol;
    message.srcPort = message.dstPort = message.echoType = UNKNOWN;
    message.bytes = assembly.bytes;
    message.dataStart = 0;
    message.dataSize = assembly.dataSize;
    message.size = assembly.size;
    message.flaws = assembly.flaws;
    readTransport(message, true);
    this.close(assembly);
  }

  private close(assembly: Assembly): void {
    if (this.opened.at(-1) === assembly) this.opened.pop();
    else this.opened.splice(this.opened.indexOf(assembly), 1);
    this.spare.push(assembly);
  }

  private discard(assembly: Assembly): void {
    this.close(assembly);
    this.discarded++;
  }

  private discardIf(shouldDiscard: (assembly: Assembly) => boolean): void {
    for (const assembly of this.opened.filter(shouldDiscard)) this.discard(assembly);
  }
}
