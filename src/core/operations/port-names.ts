import type { PortIdentity } from '../board/reports.js';
import { AfdxError } from '../support/errors.js';
import { isPattern, matching } from '../support/patterns.js';
import { quote } from '../support/words.js';

/** VLID:PORTID. */
export const idOfPort = ({ vl, portId, portIdText }: Pick<PortIdentity, 'vl' | 'portId' | 'portIdText'>): string =>
  `${vl}:${portIdText ?? portId}`;

export const namesOfPort = (port: PortIdentity): string[] => [port.port, idOfPort(port)];

/**
 * Resolves names and patterns such as N1_* to ports. No names means all ports. `ask` queries the board, which takes only
 * exact names. A pattern matches only ports that pass `suits`, and `what` describes those ports in an error.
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
