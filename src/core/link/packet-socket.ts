import { readFileSync, realpathSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import type { Bus } from '../frame/addresses.js';
import { AfdxError, ifPossible } from '../support/errors.js';
import { viewOf } from '../support/values.js';
import type { Libc } from './libc.js';

// From linux/if_packet.h, linux/sockios.h and net/if.h. Structures are laid out for little-endian machines.
const AF_PACKET = 17;
const SOCK_RAW_CLOEXEC = 3 | 0x80000;
const ETH_P_ALL = 3;
const SOL_PACKET = 263;
const PacketOption = { addMembership: 1, rxRing: 5, statistics: 6, version: 10, ignoreOutgoing: 23 };
const TPACKET_V2 = 1;
const PROMISCUOUS = 1;
const [SOL_SOCKET, SO_ERROR, SO_TIMESTAMPNS] = [1, 4, 35];
const Ioctl = { flags: 0x8913, mtu: 0x8921, index: 0x8933 };
const [IFF_UP, IFF_RUNNING] = [1, 0x40];
const MSG_DONTWAIT = 0x40;

/** 40,960 slots of 1600 bytes: 275 ms of the smallest frames at 100 Mbit/s. */
export const RING = { blockSize: 65_536, blocks: 1024, slotSize: 1600, slotsPerBlock: 40 };

const words = (...values: number[]): Uint8Array => new Uint8Array(Int32Array.from(values).buffer);
const readSetting = (path: string): string | undefined => ifPossible(() => readFileSync(path, 'utf8').trim());

function queryInterface(libc: Libc, fd: number, name: string, request: number): number | undefined {
  const ifreq = Buffer.allocUnsafe(40).fill(0);
  if (Buffer.byteLength(name) > 15) return undefined;
  ifreq.write(name);
  return libc.ioctl(fd, request, ifreq) < 0 ? undefined : ifreq.readInt32LE(16);
}

const hasLink = (libc: Libc, fd: number, name: string): boolean =>
  ((queryInterface(libc, fd, name, Ioctl.flags) ?? 0) & IFF_RUNNING) !== 0;

/**
 * How to bring a card to full duplex at a speed. UEI's board does not negotiate, so a card that does falls back to half
 * duplex. 1000BASE-T cannot be forced, since it needs negotiation to choose the end that gives the clock.
 */
export const speedRemedy = (card: string, speedMbps = 100): string =>
  `run "sudo ethtool -s ${card} speed ${speedMbps} duplex full autoneg ${speedMbps < 1000 ? 'off' : 'on'}", and set the far end alike`;

/** A network card as two packet sockets: one with a mapped ring to receive on, and one to send on. */
export class PacketSocket {
  readonly receiveFd: number;
  readonly sendFd: number;
  readonly ring: ArrayBuffer;
  private index = 0;
  private protocol = 0;
  private readonly cleanups: (() => void)[] = [];

  constructor(
    private readonly libc: Libc,
    readonly name: string,
  ) {
    try {
      this.receiveFd = this.openSocket();
      this.sendFd = this.openSocket();
      const flags = this.query(Ioctl.flags);
      if (flags === undefined) throw this.failure('there is no such interface', 'list the interfaces with "ip link"');
      if (!(flags & IFF_UP)) throw this.failure('it is down', `run "sudo ip link set ${name} up"`);
      this.ring = this.mapRing();
      if (!this.attach()) throw this.failure(`binding failed (${libc.errno()})`, 'check the interface with "ip link"');
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Until this is called the socket hears nothing, so that its ring does not fill while the IOM is getting ready. */
  listen(): void {
    this.protocol = ETH_P_ALL;
    this.attach();
  }

  /** How often the link has come or gone, where the kernel says. */
  carrierChanges(): number | undefined {
    const changes = this.setting('carrier_changes');
    return changes === undefined ? undefined : Number(changes);
  }

  /** Whether the link is up. It also follows an interface that was unplugged and has come back under its name. */
  checkLink(): boolean {
    // A link that goes down leaves an error on the socket, which would keep waking the poll until it is read.
    for (const fd of [this.receiveFd, this.sendFd])
      this.libc.getsockopt(fd, SOL_SOCKET, SO_ERROR, words(0), Uint32Array.of(4));
    const attached = this.query(Ioctl.index) === this.index || this.attach();
    return attached && hasLink(this.libc, this.receiveFd, this.name);
  }

  /** The frames that the kernel dropped for want of room since the last call. */
  takeDrops(): number {
    const statistics = words(0, 0);
    this.libc.getsockopt(this.receiveFd, SOL_PACKET, PacketOption.statistics, statistics, Uint32Array.of(8));
    return viewOf(statistics).getUint32(4, true);
  }

  /** Settings with which the host would talk on the bus, or could not carry it. */
  warnings(speedMbps: number | undefined): string[] {
    const { name } = this;
    const warnings: string[] = [];
    const address = networkInterfaces()[name]?.find((one) => one.family === 'IPv4')?.address;
    if (address)
      warnings.push(
        `${name} has the IP address ${address}, so this host may talk on the avionics bus: run "sudo ip addr flush dev ${name}"`,
      );
    if (readSetting(`/proc/sys/net/ipv6/conf/${name}/disable_ipv6`) === '0') {
      warnings.push(
        `${name} has IPv6 on, so this host will talk on the avionics bus: run "sudo sysctl net/ipv6/conf/${name}/disable_ipv6=1"`,
      );
    }
    if ((this.query(Ioctl.mtu) ?? 1500) < 1500)
      warnings.push(`${name} cannot carry 1518-byte frames: run "sudo ip link set ${name} mtu 1500"`);
    if (!this.checkLink()) warnings.push(`${name} has no link yet: check the cable and the far end`);
    const fix = speedRemedy(name, speedMbps);
    if (this.setting('duplex') === 'half') warnings.push(`${name} is half duplex, so frames will collide: ${fix}`);
    const speed = Number(this.setting('speed'));
    if (speed > 0 && speedMbps !== undefined && speed !== speedMbps)
      warnings.push(`${name} runs at ${speed} Mbit/s, and the board at ${speedMbps}: give --speed, or ${fix}`);
    return warnings;
  }

  close(): void {
    for (const cleanup of this.cleanups.splice(0).reverse()) cleanup();
  }

  private failure(cause: string, hint: string): AfdxError {
    return new AfdxError('cannot-open-interface', `cannot open interface ${this.name}: ${cause}`, hint);
  }

  /** With protocol 0, a socket hears nothing until it is bound to one. */
  private openSocket(): number {
    const fd = this.libc.socket(AF_PACKET, SOCK_RAW_CLOEXEC, 0);
    if (fd < 0) {
      const errno = this.libc.errno();
      if (errno !== 'EPERM' && errno !== 'EACCES')
        throw this.failure(`no packet socket (${errno})`, 'use a kernel with CONFIG_PACKET');
      const grant = `sudo setcap cap_net_raw,cap_sys_nice+ep ${realpathSync(process.execPath)}`;
      throw this.failure(
        'raw Ethernet needs CAP_NET_RAW',
        `start the IOM with sudo, or allow every Node program once with "${grant}"`,
      );
    }
    this.cleanups.push(() => this.libc.close(fd));
    return fd;
  }

  private query(request: number): number | undefined {
    return queryInterface(this.libc, this.receiveFd, this.name, request);
  }

  /** A value from sysfs, unless that shows another network namespace's card of this name, or the card has no such value. */
  private setting(name: string): string | undefined {
    const folder = `/sys/class/net/${this.name}`;
    return Number(readSetting(`${folder}/ifindex`)) === this.index ? readSetting(`${folder}/${name}`) : undefined;
  }

  private option(name: number, value: Uint8Array, level = SOL_PACKET): boolean {
    return this.libc.setsockopt(this.receiveFd, level, name, value, value.length) === 0;
  }

  private mapRing(): ArrayBuffer {
    const { blockSize, blocks, slotSize, slotsPerBlock } = RING;
    // Kernels before 4.20 lack this option, so the reader skips outgoing frames as well.
    this.option(PacketOption.ignoreOutgoing, words(1));
    // This makes the kernel stamp frames as the driver hands them over, not when they reach the ring.
    this.option(SO_TIMESTAMPNS, words(1), SOL_SOCKET);
    const ready =
      this.option(PacketOption.version, words(TPACKET_V2)) &&
      this.option(PacketOption.rxRing, words(blockSize, blocks, slotSize, blocks * slotsPerBlock));
    const mapping = ready ? this.libc.map(this.receiveFd, blockSize * blocks) : undefined;
    if (!mapping)
      throw this.failure(`no receive ring (${this.libc.errno()})`, 'each interface needs 64 MB of free memory');
    this.cleanups.push(() => mapping.unmap());
    return mapping.memory;
  }

  private attach(): boolean {
    const index = this.query(Ioctl.index);
    if (index === undefined) return false;
    // sockaddr_ll: the family, the protocol in network byte order, and the interface.
    const bind = (fd: number, protocol: number): boolean =>
      this.libc.bind(fd, words(AF_PACKET | (protocol << 24), index, 0, 0, 0), 20) === 0;
    if (
      !bind(this.receiveFd, this.protocol) ||
      !bind(this.sendFd, 0) ||
      !this.option(PacketOption.addMembership, words(index, PROMISCUOUS, 0, 0))
    )
      return false;
    this.index = index;
    return true;
  }
}

/** A card's sending socket, as plain data that can cross to the transmit thread. */
export interface SendSocket {
  fd: number;
  name: string;
}

/** Asking costs as much as a send, so the answer is kept for this long. */
const LINK_KNOWN_US = 5000;

type Card = SendSocket & { up: boolean; askedUs: number };

/** Sends on the buses' cards. The kernel accepts frames for a card with no link, and drops them, so the link is asked for too. */
export class SendingCards {
  private readonly cards: (Card | undefined)[];

  constructor(
    private readonly libc: Libc,
    sendSockets: readonly (SendSocket | undefined)[],
    private readonly clock: () => number,
  ) {
    this.cards = sendSockets.map((sendSocket) => sendSocket && { ...sendSocket, up: false, askedUs: -Infinity });
  }

  /** Sends a frame, and says whether it went. */
  readonly send = (bus: Bus, bytes: Uint8Array, length: number): boolean => {
    const card = this.cards[bus];
    if (!card) return false;
    this.askLink(card, this.clock());
    return card.up && this.libc.send(card.fd, bytes, length, MSG_DONTWAIT) === length;
  };

  /** Asks now what a frame at `timeUs` would have to ask, so that it is not held up. */
  prepareFor(timeUs: number): void {
    for (const card of this.cards) if (card) this.askLink(card, timeUs);
  }

  private askLink(card: Card, neededUs: number): void {
    if (neededUs - card.askedUs <= LINK_KNOWN_US) return;
    card.askedUs = this.clock();
    card.up = hasLink(this.libc, card.fd, card.name);
  }
}
