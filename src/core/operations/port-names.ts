import type { PortIdentity } from '../board/reports.js';
import { AfdxError } from '../support/errors.js';
import { isPattern, matching } from '../support/patterns.js';
import { quote } from '../support/words.js';

export const namesOfPort = ({ port, vl, portId, portIdText }: PortIdentity): string[] => [
  port,
  `${vl}:${portIdText ?? portId}`,
];

/**
 * The ports that names and patterns such as N1_* mean, or with none, all of them. `ask` asks a board, which knows only
 * names. `suits` narrows what a pattern may mean, and `what` says to what.
 */
export async function selectPorts<Port extends PortIdentity>(
  names: readonly string[],
  ask: (names?: string[]) => Promise<Port[]>,
  what = 'port',
  suits: (port: Port) => boolean = () => true,
): Promise<Port[]> {
  if (names.length > 0 && !names.some(isPattern)) return ask([...names]);
  const all = (await ask()).filter(suits);
  if (names.length === 0) return all;
  const found: Port[] = [];
  for (const name of names) {
    const ports = isPattern(name) ? matching(all, name, namesOfPort) : await ask([name]);
    if (ports.length === 0)
      throw new AfdxError(
        'unknown-port',
        `no ${what} of the board fits ${quote(name)}`,
        'list the ports with "afdx status"',
      );
    found.push(...ports);
  }
  return [...new Map(found.map((port) => [port.handle, port])).values()];
}
