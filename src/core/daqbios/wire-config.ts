import type { Configuration } from '../config/model.js';

// Version 1.0 refuses XML whose portid is not a number. So on the wire, the XML has numbers and the texts go beside it.

/** The portid of each port in order, or null where it is a number. Left out when all are. */
type PortIds = (string | null)[] | undefined;

const portsOf = ({ vls }: Configuration): Configuration['vls'][number]['ports'] => vls.flatMap(({ ports }) => ports);

export function withNumericPortIds(config: Configuration): { numeric: Configuration; portIds: PortIds } {
  const portIds = portsOf(config).map(({ idText }) => idText ?? null);
  if (portIds.every((text) => text === null)) return { numeric: config, portIds: undefined };
  const vls = config.vls.map((vl) => ({ ...vl, ports: vl.ports.map((port) => ({ ...port, idText: undefined })) }));
  return { numeric: { ...config, vls }, portIds };
}

/**
 * Restores what a peer's XML does not say: the portids that are text, and where frag_en was left out. A peer that does not send
 * `fragEnAsStated` writes frag_en="no" where the user stated nothing, so its "no" forbids nothing.
 */
export function asStated(config: Configuration, portIds: PortIds, fragEnAsStated = false): Configuration {
  if (portIds) for (const [i, port] of portsOf(config).entries()) port.idText = portIds[i] ?? port.idText;
  if (!fragEnAsStated) for (const vl of config.vls) vl.fragmentation ||= undefined;
  return config;
}
