import type { ConfigureOptions } from '../../board/board.js';
import type { SimulationChange } from '../../board/schemas.js';
import { writeXml } from '../../config/formats/xml/writer.js';
import { parseDocument } from '../../config/load.js';
import type { Configuration, Speed } from '../../config/model.js';
import { orRefuse } from '../../config/validation/validate.js';
import { decodeRequest } from '../codecs.js';
import { OPERATIONS } from '../operations.js';
import { asStated, withNumericPortIds } from '../wire-config.js';

// The bodies that hold a whole configuration, or a simulation's tables. Large ones take seconds, so an IOM does this on a thread.

export interface Push {
  config: Configuration;
  options: ConfigureOptions;
}

export interface ConfigBodies {
  readPush(body: Buffer): Promise<Push>;
  writePull(config: Configuration, speedMbps: Speed): Uint8Array | Promise<Uint8Array>;
  readSimulation(body: Buffer): SimulationChange | Promise<SimulationChange>;
}

export async function readPush(body: Buffer): Promise<Push> {
  const { xml, portIds, fragEnAsStated, ...options } = decodeRequest(() => OPERATIONS.configure.request.decode(body));
  const config = orRefuse(await parseDocument(Buffer.from(xml), '', options.speedMbps));
  return { config: asStated(config, portIds, fragEnAsStated), options: { ...options, validated: true } };
}

export function writePull(config: Configuration, speedMbps: Speed): Uint8Array {
  const { numeric, portIds } = withNumericPortIds(config);
  return OPERATIONS.configuration.reply.encode({ xml: writeXml(numeric), speedMbps, portIds, fragEnAsStated: true });
}

export const readSimulation = (body: Buffer): SimulationChange =>
  decodeRequest(() => OPERATIONS.simulate.request.decode(body));

export const ON_THIS_THREAD: ConfigBodies = { readPush, writePull, readSimulation };
