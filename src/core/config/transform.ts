import { AfdxError } from '../support/errors.js';
import { writeXml } from './formats/xml/writer.js';
import { parseConfiguration } from './load.js';
import type { Configuration, VlConfig } from './model.js';
import { orRefuse } from './validation/validate.js';

/** The other end of the same links: read and write change places. */
export function mirror(config: Configuration, speedMbps: number): Configuration {
  const vls = config.vls.map((vl): VlConfig => ({ ...vl, direction: vl.direction === 'read' ? 'write' : 'read' }));
  // A sender needs what a receiver may leave open, such as a BAG and a source. Reading the result back finds what is lacking.
  try {
    return orRefuse(parseConfiguration(Buffer.from(writeXml({ ...config, vls })), '', speedMbps));
  } catch (error) {
    if (!(error instanceof AfdxError)) throw error;
    throw new AfdxError(
      error.code,
      `the other end would be invalid: ${error.message}`,
      `in the original, ${error.hint}`,
    );
  }
}

/** As UEI's tools take it: without our one extension, signals, and with frag_en stated, since their manual gives it no default. */
export function withoutExtensions(config: Configuration): Configuration {
  return {
    ...config,
    vls: config.vls.map((vl) => ({
      ...vl,
      fragmentation: vl.fragmentation ?? false,
      ports: vl.ports.map((port) => ({ ...port, signals: [] })),
    })),
  };
}
