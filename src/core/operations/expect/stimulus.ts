import type { Board } from '../../board/board.js';
import type { Departure } from '../../board/reports.js';
import { buildPatch } from '../../signals/codec.js';
import { findPortSignal } from '../../signals/names.js';
import { usageError } from '../../support/errors.js';
import { parseHex } from '../../support/values.js';
import { POLL_MS } from '../follow.js';
import { namesOfPort } from '../port-names.js';
import { findPort, type Outgoing, requireCapability, sendWhenRoom, warnOfStatuses } from '../sending.js';
import type { Check } from './window.js';

const ROOM_TIMEOUT_MS = 5000;

/** The one message that texts such as "AIR.ias=361" or "CMD=01ff" ask for. */
export async function planStimulus(
  board: Board,
  texts: readonly string[],
  onWarning?: (message: string) => void,
): Promise<Outgoing> {
  // An IOM too old for 'sim' timestamps a transmission by its second copy, and a quick answer may arrive before that copy.
  await requireCapability(board, 'sim', 'the timing of a reaction');
  const ports = await board.ports({ direction: 'write' });
  const [first = ''] = texts;
  const equalsAt = first.lastIndexOf('=');
  const name = first.slice(0, Math.max(0, equalsAt)).trim();
  if (!name.includes('.') || ports.some((port) => namesOfPort(port).includes(name))) {
    if (name === '' || texts.length > 1)
      throw usageError('a stimulus is PORT.SIGNAL=VALUE, or one PORT=HEX', 'write it as --after AIR.ias=361');
    return { handle: (await findPort(board, name, 'write')).handle, data: parseHex(first.slice(equalsAt + 1)) };
  }
  const { port } = findPortSignal(ports, first, namesOfPort);
  const values = texts.map((text) => {
    const { port: own, signal, value } = findPortSignal(ports, text, namesOfPort);
    if (own !== port || value === undefined)
      throw usageError(
        'a stimulus is one message, so it gives values to the signals of one port',
        'set the others first, with "afdx send"',
      );
    return { name: signal.name, value };
  });
  if (new Set(values.map(({ name }) => name)).size < values.length)
    throw usageError(
      'a stimulus is one message, so it cannot give one signal two values',
      'send the first with "afdx send", and give the second as the stimulus',
    );
  const stimulus = { handle: port.handle, ...buildPatch({ name: port.port, signals: port.signals }, values, []) };
  await warnOfStatuses(board, port, stimulus, onWarning);
  return stimulus;
}

/** Resolves once the stimulus has been transmitted. On a periodic port, that may be a period after `onWatching`. */
export async function sendStimulus({ board, signal, onWatching }: Check, stimulus: Outgoing): Promise<Departure> {
  const ticket = await sendWhenRoom(board, stimulus, ROOM_TIMEOUT_MS, signal);
  onWatching?.();
  for (;;) {
    const departure = await board.departure(stimulus.handle, ticket, POLL_MS);
    if (departure.timeUs !== undefined) return departure;
    signal.throwIfAborted();
  }
}

export const faultText = (departure: Departure | undefined): string =>
  departure?.faulted ? '; a fault was in force on the VL of the stimulus' : '';
