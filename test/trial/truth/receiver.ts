import { present } from '../../support/present.js';
import type { Copy, Message } from '../model/types.js';
import { confusesReceiver } from './ambiguity.js';
import type { Received } from './types.js';
import type { View } from './view.js';

// A receiver as ARINC 664 describes it. It knows which frame each copy is, so it cannot mistake one SN for another.

/** Sets `rejected` on the copies of one bus that fail the integrity check. */
function checkIntegrity(copies: Copy[]) {
  for (const [i, copy] of copies.entries()) {
    const previous = copies[i - 1]?.sn;
    const next = ((previous ?? 0) % 255) + 1;
    copy.rejected = previous !== undefined && ![0, next, (next % 255) + 1].includes(copy.sn);
  }
}

/** Receives the copies of one tap, and marks each message that it must deliver. */
export function receive(view: View): Received {
  const { track, link, described, seenFrames, recorder } = view;
  const copies = [...track.A, ...track.B, ...track.extras].filter(({ seen }) => seen).sort((a, b) => a.us - b.us);
  const own = copies.filter(({ frame }) => link.stranger === 'instead' || frame.sender === link.unit.id);
  for (const bus of link.buses) checkIntegrity(own.filter((copy) => copy.bus === bus));
  const skewMaxUs = described ? link.skewMaxUs : 100_000;
  const newest = new Map<number, number>();
  const partsIn = new Map<Message, number>();
  const messages = new Set<Message>();
  let doubtful = 0;
  let zeros = 0;
  // Between two files, packets with one stamp have no order, so this takes the order that delivers least.
  const tick = ({ us }: Copy) => Math.floor(us / recorder.tickUs);
  const unordered = recorder.files.length > 1 || recorder.trouble === 'turns';
  const arrivals = unordered ? own.toSorted((a, b) => tick(a) - tick(b) || b.frame.index - a.frame.index) : own;
  for (const { frame, rejected, repeats, sn, damage } of arrivals) {
    const { message } = frame;
    // A repeated SN 0 may be a new message, and one that is damaged between two taps is another message.
    if ((repeats && sn === 0) || (damage && link.tracks.length > 1)) doubtful++;
    if (rejected || frame.index <= (newest.get(frame.zeros) ?? -1)) continue;
    newest.set(frame.zeros, frame.index);
    zeros = Math.max(zeros, frame.zeros);
    // A reset discards the messages under way, so a late fragment from before it is of no use.
    if (message.parts > 1 && present(message.zeros, "the message's count of resets") < zeros) continue;
    partsIn.set(message, (partsIn.get(message) ?? 0) + 1);
    if (partsIn.get(message) === message.parts) messages.add(Object.assign(message, { delivered: true }));
  }
  const lateCopies = track.A.some((a, i) => Math.abs(a.us - (track.B[i]?.us ?? a.us)) > skewMaxUs);
  const partsSeen = new Map<Message, number>();
  for (const { message } of seenFrames) partsSeen.set(message, (partsSeen.get(message) ?? 0) + 1);
  const whole = [...partsSeen].filter(([{ parts }, seen]) => parts === seen).map(([message]) => message);
  return { messages, whole, doubtful, copies, countable: !lateCopies && !confusesReceiver(view, skewMaxUs) };
}
