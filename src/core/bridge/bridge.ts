import { lookup } from 'node:dns/promises';
import type { Board } from '../board/board.js';
import type { PortEntry } from '../board/reports.js';
import { type Address, formatAddress, isLoopback, parseAddress } from '../daqbios/address.js';
import { bindSocket } from '../daqbios/bind.js';
import { dataOf } from '../frame/datagram.js';
import { AfdxError, messageOf, usageError } from '../support/errors.js';
import type { Spelling } from '../support/options.js';
import { Serial } from '../support/waiting.js';
import { plural } from '../support/words.js';
import { follow } from '../operations/follow.js';
import { findPort, requireCapability, sendWhenRoom } from '../operations/sending.js';
import type { Crossing, Endpoint } from './crossing.js';
import { forwardingRoute, listeningRoute, type Route } from './routes.js';

export interface BridgePlan {
  listen?: Address;
  to?: Endpoint;
  forward?: Address;
}

export interface BridgeControl {
  durationMs?: number;
  signal: AbortSignal;
  /** Called once it carries messages, with the local address that it listens on or forwards to. */
  onReady(address: string): void;
  onWarning(message: string): void;
}

/** How many messages a bridge has carried each way, and how many it could not. */
export interface BridgeSummary {
  toUnit: number;
  fromUnit: number;
  dropped: number;
}

const MOST_WAITING = 1024;
const ROOM_TIMEOUT_MS = 1000;

/** ADDR:PORT, or a port alone, which is on loopback. */
export function parseLocalAddress(text: string, lowestPort: number): Address {
  const whole = text.replace(/^:?(?=\d+$)/, '127.0.0.1:');
  if (!/:\d+$/.test(whole))
    throw new AfdxError(
      'bad-value',
      `${JSON.stringify(text)} has no UDP port`,
      'write it as 127.0.0.1:6969, or as 6969',
    );
  return parseAddress(whole, lowestPort);
}

export function checkBridge<Plan extends BridgePlan>(plan: Plan, spell: Spelling): Plan {
  if (plan.forward ? !plan.listen : plan.to) return plan;
  throw usageError(
    'a bridge either listens for local clients or forwards to a local server',
    `give ${spell('listen')} ADDR:PORT with ${spell('to')} IP:PORT, or else ${spell('forward')} ADDR:PORT`,
  );
}

async function openRoute(
  { listen = { host: '127.0.0.1', port: 0 }, to, forward }: BridgePlan,
  crossing: Crossing,
  control: BridgeControl,
): Promise<[Route, Address]> {
  if (forward) {
    const { address: host } = await lookup(forward.host, forward.host.includes(':') ? 6 : 4).catch((error: unknown) => {
      throw new AfdxError(
        'bad-value',
        `cannot find ${forward.host}: ${messageOf(error)}`,
        'give --forward an IP address',
      );
    });
    return [forwardingRoute({ ...forward, host }, isLoopback(host) ? host : undefined, to, crossing), forward];
  }
  const socket = await bindSocket(listen, 'choose another port with --listen');
  const { address: host, port } = socket.address();
  if (!isLoopback(host))
    control.onWarning(
      `the bridge listens on ${host} with no authentication: anyone who can reach it can send to the unit`,
    );
  return [listeningRoute(socket, to ?? { ip: 0, port: 0 }, crossing), { host, port }];
}

async function findSapPort(board: Board, name: string, direction: 'read' | 'write'): Promise<PortEntry> {
  const port = await findPort(board, name, direction);
  if (port.type === 'sap') return port;
  throw new AfdxError(
    'wrong-port',
    `port ${port.port} has the type ${port.type}, and a bridge needs SAP ports`,
    'name a write port and a read port whose port_type is SAP',
  );
}

/** Carries UDP between local programs and a pair of SAP ports, until the signal aborts or the time is up. */
export async function runBridge(
  board: Board,
  [writeName, readName]: [string, string],
  plan: BridgePlan,
  control: BridgeControl,
): Promise<BridgeSummary> {
  await requireCapability(board, 'sap-destination', 'a bridge');
  const [write, read] = [await findSapPort(board, writeName, 'write'), await findSapPort(board, readName, 'read')];
  const summary: BridgeSummary = { toUnit: 0, fromUnit: 0, dropped: 0 };
  const [sends, warned, ending] = [new Serial(), new Set<string>(), new AbortController()];
  let waiting = 0;
  // As on any network, a message that cannot go is dropped, and its sender tries again. Each cause gets one warning.
  const warn = (warning: string, why = warning): void => {
    const cause = why.replace(/\d+/g, '');
    if (!warned.has(cause)) control.onWarning(warning);
    warned.add(cause);
  };
  const drop = (why: string, count = 1): void => {
    summary.dropped += count;
    warn(`dropped ${plural(count, 'message')}: ${why}`, why);
  };
  const send = async (data: Buffer, to: Endpoint): Promise<void> => {
    try {
      ending.signal.throwIfAborted();
      await sendWhenRoom(board, { handle: write.handle, data, to }, ROOM_TIMEOUT_MS, ending.signal);
      summary.toUnit++;
    } catch (error) {
      drop(messageOf(error));
    }
    waiting--;
  };
  const toUnit = (data: Buffer, to: Endpoint): void => {
    if (data.length > write.size)
      drop(`it has ${data.length} bytes, and port ${write.port} takes at most ${write.size}`);
    else if (waiting >= MOST_WAITING) drop(`they come faster than VL ${write.vl} sends them`);
    else {
      waiting++;
      void sends.run(() => send(data, to));
    }
  };
  const [route, address] = await openRoute(plan, { toUnit, drop, warn }, control);
  try {
    // Events come on a socket of their own, so waiting for them holds up no send.
    const feed = await board.read({ handles: [read.handle], tail: {} });
    control.onReady(formatAddress(address));
    const { lost } = await follow(feed, control, (messages) => {
      for (const message of messages) {
        if (route.fromUnit(dataOf(message), { ip: message.src, port: message.srcPort })) summary.fromUnit++;
        else drop('no local client had sent anything yet');
      }
      return false;
    });
    if (lost > 0) drop(`port ${read.port} overflowed`, lost);
  } finally {
    route.close();
    ending.abort(new Error('the bridge was ending'));
    await sends.run(() => Promise.resolve());
  }
  return summary;
}
