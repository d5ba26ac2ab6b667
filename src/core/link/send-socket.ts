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

/** Returns the function that sends a frame and says whether it went. The kernel accepts frames for a card with no link, and drops them. */
export function wireTo(
  libc: Libc,
  sendSockets: readonly (SendSocket | undefined)[],
  clock: () => number,
): (bus: Bus, bytes: Uint8Array, length: number) => boolean {
  const cards = sendSockets.map((sendSocket) => sendSocket && { ...sendSocket, up: false, askedUs: -Infinity });
  return (bus, bytes, length) => {
    const card = cards[bus];
    if (!card) return false;
    const nowUs = clock();
    if (nowUs - card.askedUs > LINK_KNOWN_US) {
      card.up = hasLink(libc, card.fd, card.name);
      card.askedUs = nowUs;
    }
    return card.up && libc.send(card.fd, bytes, length, MSG_DONTWAIT) === length;
  };
}
