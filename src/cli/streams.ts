import type { PortEntry } from '../core/board/reports.js';
import type { Message } from '../core/end-system/message.js';
import { Entry, type View } from '../core/listing/entry.js';
import type { Consume } from '../core/operations/receiving.js';
import { watchForClosedPipe } from './process/closed-pipe.js';
import { out } from './process/output.js';

/** Returns a function that shows a board's messages, and resolves once they are written. */
export function messagePrinter(
  ports: PortEntry[],
  view: View,
): (messages: Message[], refresh?: number) => Promise<void> {
  const byHandle = new Map(ports.map((port) => [port.handle, port]));
  const entry = new Entry();
  return (messages, refresh) => {
    entry.refresh = refresh;
    for (const message of messages) {
      entry.setMessage(message, byHandle.get(message.handle));
      view.write(entry);
    }
    return out.flush();
  };
}

/** The same, for a stream that goes on until a limit ends it or its reader has gone. */
export function streamPrinter(ports: PortEntry[], view: View): Consume {
  const print = messagePrinter(ports, view);
  watchForClosedPipe();
  return async (messages) => {
    await print(messages);
    return false;
  };
}
