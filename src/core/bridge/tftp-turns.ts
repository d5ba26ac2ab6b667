// A TFTP packet names neither its file nor its client, and the unit sees all clients as one. So transfers take turns, and
// each owns the port that answered its request until a later request is answered from there.
//
// A reads "a" and B reads "b". B's request waits until A has acknowledged its last block. If that block then comes again,
// the unit has missed the acknowledgement, or "b" is just like "a". So the bridge repeats the acknowledgement, and asks for
// "b" again unless another answer comes first.
import { type Address, formatAddress } from '../daqbios/address.js';
import { type ClientCrossing, type Endpoint, mayBeAnothers, sameClient, sameEndpoint } from './crossing.js';

// The packets of RFC 1350, and the options of RFC 2347.
const Opcode = { read: 1, write: 2, data: 3, ack: 4, error: 5, optionAck: 6 };
const DEFAULT_BLOCK_SIZE = 512;
/** The opcode, and the block's number or the error's. */
const HEADER_BYTES = 4;

const opcodeOf = (packet: Buffer): number => (packet.length < HEADER_BYTES ? 0 : packet.readUInt16BE());
const blockOf = (packet: Buffer): number => packet.readUInt16BE(2);

/** A read or write request has a file's name and a mode. */
export const isRequest = (packet: Buffer): boolean =>
  [Opcode.read, Opcode.write].includes(opcodeOf(packet)) &&
  /^[^\0]+\0(octet|netascii|mail)\0/i.test(packet.toString('latin1', 2));

/** Whether a packet is of a kind that follows a request. */
const isOfTransfer = (packet: Buffer): boolean =>
  opcodeOf(packet) >= Opcode.data && opcodeOf(packet) <= Opcode.optionAck;

/** Whether a server could answer a request with this packet. */
function canAnswer(packet: Buffer, request: Buffer): boolean {
  const opcode = opcodeOf(packet);
  if (opcode === Opcode.error || opcode === Opcode.optionAck) return true;
  const [first, block] = opcodeOf(request) === Opcode.read ? [Opcode.data, 1] : [Opcode.ack, 0];
  return opcode === first && blockOf(packet) === block;
}

const agreedBlockSize = (optionAck: Buffer): number =>
  Number(/(?:^|\0)blksize\0(\d+)/i.exec(optionAck.toString('latin1', 2))?.[1] ?? DEFAULT_BLOCK_SIZE);

const errorPacket = (text: string): Buffer => Buffer.from(`\0\x05\0\0${text}\0`, 'latin1');

/** A transfer loses its turn after this long with no packet from its client, or with none from the unit. */
const SILENT_CLIENT_MS = 2000;
const SILENT_UNIT_MS = 5000;
/** A client that has not repeated its request for this long has given up. */
const LONGEST_WAIT_MS = 15_000;
/** A unit is taken to retransmit for no longer than this. */
const RETRANSMITTING_MS = 30_000;
/** How long another answer is awaited, after one that may be a retransmission: for the same request, and for another. */
const SAME_REQUEST_MS = 200;
const OTHER_REQUEST_MS = 1000;
const MOST_TRANSFERS = 256;

class Transfer {
  /** The unit's port that answered. */
  port: Endpoint | undefined;
  /** A later transfer has taken that port. */
  displaced = false;
  /** The unit may start a transfer for each copy of the request. */
  requestsSent = 0;
  firstFromUnit: Buffer | undefined;
  lastFromUnit: Buffer | undefined;
  lastFromClient: Buffer | undefined;
  /** The last block of the transfer that had the port before, and how often it has come since. */
  leftover: { packet: Buffer; owner: Transfer; copies: number } | undefined;
  ended = false;
  activeMs = performance.now();
  private awaitsUnit = true;
  private blockSize = DEFAULT_BLOCK_SIZE;
  private lastBlock: number | undefined;

  constructor(
    readonly client: Address,
    readonly request: Buffer,
  ) {}

  get turnLeftMs(): number {
    if (this.ended || this.displaced) return 0;
    return this.activeMs + (this.awaitsUnit ? SILENT_UNIT_MS : SILENT_CLIENT_MS) - performance.now();
  }

  /** A unit that only retransmits does not keep the turn for a client that has gone. */
  follow(packet: Buffer, sender: 'unit' | 'client'): void {
    if (sender === 'unit' && this.lastFromUnit?.equals(packet)) return;
    const opcode = opcodeOf(packet);
    if (opcode === Opcode.optionAck) this.blockSize = agreedBlockSize(packet);
    if (opcode === Opcode.data && packet.length < HEADER_BYTES + this.blockSize) this.lastBlock = blockOf(packet);
    if (opcode === Opcode.error || (opcode === Opcode.ack && blockOf(packet) === this.lastBlock)) this.ended = true;
    this[sender === 'unit' ? 'lastFromUnit' : 'lastFromClient'] = packet;
    this.awaitsUnit = sender === 'client';
    this.activeMs = performance.now();
  }

  /** Whether the unit could still send this packet for this transfer. Errors are never retransmitted. */
  mayRepeat(packet: Buffer, from: Endpoint): boolean {
    if (opcodeOf(packet) === Opcode.error || performance.now() - this.activeMs > RETRANSMITTING_MS) return false;
    if (this.requestsSent > 1 && this.firstFromUnit?.equals(packet)) return true;
    return sameEndpoint(this.port, from) && this.lastFromUnit?.equals(packet) === true;
  }
}

export class TftpTurns {
  /** Those whose request has gone to the unit, oldest first. */
  private transfers: Transfer[] = [];
  private waiting: Transfer[] = [];
  private turnTimer: NodeJS.Timeout | undefined;
  /** Runs while the latest request has only had an answer that may be a retransmission. */
  private answerTimer: NodeJS.Timeout | undefined;
  private askedAgain: Transfer | undefined;

  constructor(
    private readonly unit: Endpoint,
    private readonly crossing: ClientCrossing,
  ) {}

  /** False if the packet belongs to no transfer. */
  fromClient(packet: Buffer, client: Address, to: Endpoint): boolean {
    if (isRequest(packet) && sameEndpoint(to, this.unit)) {
      this.request(packet, client);
      return true;
    }
    const own = (one: Transfer): boolean => sameClient(one.client, client) && sameEndpoint(one.port, to);
    const transfer = isOfTransfer(packet) ? this.transfers.findLast(own) : undefined;
    if (!transfer) return false;
    if (!transfer.displaced) {
      transfer.follow(packet, 'client');
      this.crossing.toUnit(packet, to);
      this.nextTurn();
    } else if (!transfer.ended)
      this.crossing.drop(`${formatAddress(client)} paused its TFTP transfer, and the unit has begun another since`);
    return true;
  }

  /** False if the packet belongs to no transfer. */
  fromUnit(packet: Buffer, from: Endpoint): boolean {
    // A unit that makes a request of its own is the client of that transfer.
    if (isRequest(packet)) this.transfers = this.transfers.filter(({ port }) => !sameEndpoint(port, from));
    if (!isOfTransfer(packet)) return false;
    const latest = this.transfers.at(-1);
    if (latest && !latest.port && canAnswer(packet, latest.request)) {
      this.weighAnswer(latest, packet, from);
      return true;
    }
    const owner = this.ownerOf(from);
    if (owner) this.continue(owner, packet, from);
    // A request that was sent twice may be answered from two ports, and its client refuses the second.
    const twice = owner ? undefined : this.transfers.findLast((one) => one.mayRepeat(packet, from));
    if (twice) this.crossing.toClient(packet, from, twice.client);
    return (owner ?? twice) !== undefined;
  }

  close(): void {
    clearTimeout(this.turnTimer);
    clearTimeout(this.answerTimer);
  }

  private ownerOf(port: Endpoint): Transfer | undefined {
    return this.transfers.findLast((one) => sameEndpoint(one.port, port));
  }

  private request(request: Buffer, client: Address): void {
    const latest = this.transfers.at(-1);
    if (latest && !latest.port && sameClient(latest.client, client) && latest.request.equals(request)) {
      if (!this.answerTimer) this.ask(latest);
      return;
    }
    const place = this.waiting.findIndex((one) => sameClient(one.client, client));
    if (place >= 0) this.waiting[place] = new Transfer(client, request);
    else if (this.waiting.length < MOST_TRANSFERS) this.waiting.push(new Transfer(client, request));
    else this.crossing.drop(`${MOST_TRANSFERS} TFTP clients are waiting for their turn already`);
    this.nextTurn();
  }

  private ask(transfer: Transfer): void {
    transfer.requestsSent++;
    transfer.activeMs = performance.now();
    this.crossing.toUnit(transfer.request, this.unit);
  }

  private nextTurn(): void {
    clearTimeout(this.turnTimer);
    const [next] = this.waiting;
    if (!next) return;
    const others = this.transfers.filter(({ client }) => !sameClient(client, next.client));
    const waitMs = Math.max(0, ...others.map(({ turnLeftMs }) => turnLeftMs));
    if (waitMs > 0) {
      this.turnTimer = setTimeout(() => this.nextTurn(), waitMs);
      return;
    }
    this.waiting.shift();
    if (performance.now() - next.activeMs > LONGEST_WAIT_MS)
      this.crossing.drop(`${formatAddress(next.client)} stopped asking before its turn for a TFTP transfer came`);
    else {
      this.stopAnswerTimer();
      this.transfers = [...this.transfers.slice(1 - MOST_TRANSFERS), next];
      this.ask(next);
    }
    this.nextTurn();
  }

  private stopAnswerTimer(): void {
    clearTimeout(this.answerTimer);
    this.answerTimer = undefined;
  }

  private weighAnswer(transfer: Transfer, packet: Buffer, from: Endpoint): void {
    const earlier = this.transfers.findLast((one) => one.mayRepeat(packet, from));
    const isSameRequest = earlier?.request.equals(transfer.request);
    if (!earlier || this.askedAgain === transfer) {
      this.begin(transfer, packet, from);
      return;
    }
    if (isSameRequest && this.answerTimer) return;
    this.stopAnswerTimer();
    if (!this.repeatLastAck(earlier, packet, from) && !isSameRequest)
      this.crossing.toUnit(errorPacket('the client has gone'), from);
    this.answerTimer = setTimeout(
      () => {
        this.stopAnswerTimer();
        if (isSameRequest) this.begin(transfer, packet, from);
        else this.ask((this.askedAgain = transfer));
      },
      isSameRequest ? SAME_REQUEST_MS : OTHER_REQUEST_MS,
    );
  }

  /** A client that has its whole file is gone, so the bridge answers for it when the last block comes again. */
  private repeatLastAck(transfer: Transfer, packet: Buffer, from: Endpoint): boolean {
    const { ended, lastFromClient, lastFromUnit, port } = transfer;
    const isLastBlock = opcodeOf(packet) === Opcode.data && lastFromUnit?.equals(packet) && sameEndpoint(port, from);
    if (!ended || !isLastBlock || !lastFromClient) return false;
    this.crossing.toUnit(lastFromClient, from);
    return true;
  }

  private begin(transfer: Transfer, packet: Buffer, from: Endpoint): void {
    this.stopAnswerTimer();
    const former = this.ownerOf(from);
    // The unit may yet answer a request that it never did, or go on with a transfer that never ended.
    const rival = this.transfers.findLast(
      (one) =>
        !one.ended &&
        (!one.port || one === former) &&
        !one.request.equals(transfer.request) &&
        performance.now() - one.activeMs < RETRANSMITTING_MS,
    );
    if (rival) this.crossing.warn(mayBeAnothers(transfer.client, rival.client));
    if (former) former.displaced = true;
    const last = former?.request.equals(transfer.request) ? undefined : former?.lastFromUnit;
    if (former && last && opcodeOf(last) === Opcode.data && !last.equals(packet))
      transfer.leftover = { packet: last, owner: former, copies: 0 };
    transfer.port = from;
    transfer.firstFromUnit = packet;
    this.continue(transfer, packet, from);
  }

  private continue(transfer: Transfer, packet: Buffer, from: Endpoint): void {
    const { leftover } = transfer;
    if (leftover?.packet.equals(packet)) {
      // If two files do end alike, the unit sends the block again for want of an acknowledgement.
      if (leftover.copies++ === 0) return;
      this.crossing.warn(mayBeAnothers(transfer.client, leftover.owner.client));
    }
    if (this.repeatLastAck(transfer, packet, from)) return;
    transfer.follow(packet, 'unit');
    this.crossing.toClient(packet, from, transfer.client);
    this.nextTurn();
  }
}
