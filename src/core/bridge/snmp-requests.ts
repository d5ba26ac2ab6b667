// An SNMP answer bears its request's id, so it goes to the client that used that id. If A and B both ask with id 1, B's
// request waits until A's has been answered.
import type { Address } from '../daqbios/address.js';
import { type ClientCrossing, type Endpoint, mayBeAnothers, sameClient } from './crossing.js';

const Tag = { integer: 0x02, sequence: 0x30, firstPdu: 0xa0, lastPdu: 0xa8, trap: 0xa4 };
/** After this long with no answer, a client's id may be used by another. */
const ANSWER_MS = 5000;
const MOST_IDS = 1024;

/** The BER element at the start of `bytes`, and what follows it. */
function elementOf(bytes: Buffer = Buffer.alloc(0)): { tag: number; value: Buffer; rest: Buffer } | undefined {
  const [tag, first] = bytes;
  if (tag === undefined || first === undefined) return undefined;
  const start = 2 + (first > 0x80 ? first - 0x80 : 0);
  if (start > Math.min(6, bytes.length)) return undefined;
  const end = start + (start > 2 ? bytes.readUIntBE(2, start - 2) : first);
  return end > bytes.length ? undefined : { tag, value: bytes.subarray(start, end), rest: bytes.subarray(end) };
}

/** The request-id of versions 1 and 2c, which follows the community, or the msgID of version 3. */
function requestIdOf(packet: Buffer): number | undefined {
  const message = elementOf(packet);
  const version = message?.tag === Tag.sequence ? elementOf(message.value) : undefined;
  if (version?.tag !== Tag.integer) return undefined;
  const second = elementOf(version.rest);
  const holder = second?.tag === Tag.sequence ? second : elementOf(second?.rest);
  const tag = holder?.tag ?? 0;
  if (tag !== Tag.sequence && (tag < Tag.firstPdu || tag > Tag.lastPdu || tag === Tag.trap)) return undefined;
  const id = elementOf(holder?.value);
  if (id?.tag !== Tag.integer || id.value.length < 1 || id.value.length > 6) return undefined;
  return id.value.readIntBE(0, id.value.length) | 0;
}

interface Request {
  packet: Buffer;
  client: Address;
  to: Endpoint;
}

interface Use {
  client: Address;
  unanswered: number;
  sentMs: number;
  waiting: Request[];
  /** The client that had the id before, if it never got its answer. */
  rival: Address | undefined;
}

export class SnmpRequests {
  private readonly uses = new Map<number, Use>();

  constructor(private readonly crossing: ClientCrossing) {}

  /** False if the packet is not SNMP. */
  fromClient(packet: Buffer, client: Address, to: Endpoint): boolean {
    const id = requestIdOf(packet);
    if (id === undefined) return false;
    const use = this.uses.get(id);
    const open = use?.unanswered ? use : undefined;
    const isOwn = open !== undefined && sameClient(open.client, client);
    const others = open?.waiting.filter((one) => !sameClient(one.client, client)).slice(-MOST_IDS) ?? [];
    if (open && !isOwn && performance.now() - open.sentMs < ANSWER_MS) {
      open.waiting = [...others, { packet, client, to }];
      return true;
    }
    // A map keeps its keys in the order in which they were set, so the first is the oldest.
    this.uses.delete(id);
    const [oldest] = this.uses.keys();
    if (oldest !== undefined && this.uses.size >= MOST_IDS) this.uses.delete(oldest);
    this.uses.set(id, {
      client,
      unanswered: isOwn ? open.unanswered + 1 : 1,
      sentMs: performance.now(),
      waiting: isOwn ? others : [],
      rival: isOwn ? open.rival : open?.client,
    });
    this.crossing.toUnit(packet, to);
    return true;
  }

  /** False if the packet answers no request, as a trap does not. */
  fromUnit(packet: Buffer, from: Endpoint): boolean {
    const use = this.uses.get(requestIdOf(packet) ?? NaN);
    if (!use) return false;
    if (use.rival) this.crossing.warn(mayBeAnothers(use.client, use.rival));
    this.crossing.toClient(packet, from, use.client);
    use.unanswered = Math.max(0, use.unanswered - 1);
    if (use.unanswered === 0) for (const one of use.waiting.splice(0)) this.fromClient(one.packet, one.client, one.to);
    return true;
  }
}
