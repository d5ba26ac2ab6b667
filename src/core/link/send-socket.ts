import type { Bus } from '../frame/addresses.js';
import type { Libc } from './libc.js';
import { hasLink, MSG_DONTWAIT } from './packet-socket.js';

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
